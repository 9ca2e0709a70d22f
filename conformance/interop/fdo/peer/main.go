// Command peer puts go-fdo's roles on loopback for Assay's interop tests.
//
//	peer serve                 every server role; prints its URL
//	peer device FILE           a device, driven by ASSAY_ACTION and ASSAY_URI, with its credential in FILE
//	peer bench N               N onboardings with both ends in this process; prints the milliseconds of each TO2
package main

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"crypto/x509/pkix"
	"fmt"
	"io"
	"log/slog"
	"os"
	"strconv"
	"time"

	"github.com/fido-device-onboard/go-fdo/protocol"
)

func main() {
	slog.SetDefault(slog.New(slog.NewTextHandler(io.Discard, nil)))
	var err error
	switch os.Args[1] {
	case "serve":
		err = serve()
	case "device":
		err = device(os.Args[2], os.Getenv("ASSAY_ACTION"), os.Getenv("ASSAY_URI"))
	case "bench":
		err = bench(must(strconv.Atoi(os.Args[2])))
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

type identity struct {
	signer crypto.Signer
	chain  chain
}

// keys holds the manufacturer's, the device CA's and the owner's keys, which are the same, by size.
var keys = map[int]identity{}

func makeKeys(sizes ...int) {
	for _, size := range sizes {
		var signer crypto.Signer
		if curve, ok := map[int]elliptic.Curve{256: elliptic.P256(), 384: elliptic.P384()}[size]; ok {
			signer = must(ecdsa.GenerateKey(curve, rand.Reader))
		} else {
			signer = must(rsa.GenerateKey(rand.Reader, size))
		}
		template := &x509.Certificate{
			Subject:               pkix.Name{CommonName: "go-fdo"},
			NotBefore:             time.Now().Add(-time.Hour),
			NotAfter:              time.Now().Add(time.Hour),
			IsCA:                  true,
			BasicConstraintsValid: true,
		}
		der := must(x509.CreateCertificate(rand.Reader, template, template, signer.Public(), signer))
		keys[size] = identity{signer, chain{must(x509.ParseCertificate(der))}}
	}
}

func keyOf(kind protocol.KeyType, rsaBits int) identity {
	switch {
	case kind == protocol.Secp256r1KeyType:
		return keys[256]
	case kind == protocol.Secp384r1KeyType:
		return keys[384]
	case kind == protocol.Rsa2048RestrKeyType || rsaBits == 2048:
		return keys[2048]
	}
	return keys[3072]
}
