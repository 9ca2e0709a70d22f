package main

import (
	"context"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"time"

	fdo "github.com/fido-device-onboard/go-fdo"
	credentials "github.com/fido-device-onboard/go-fdo/blob"
	"github.com/fido-device-onboard/go-fdo/cbor"
	"github.com/fido-device-onboard/go-fdo/custom"
	transport "github.com/fido-device-onboard/go-fdo/http"
	"github.com/fido-device-onboard/go-fdo/kex"
	"github.com/fido-device-onboard/go-fdo/protocol"
	"github.com/fido-device-onboard/go-fdo/serviceinfo"
)

type credential = credentials.DeviceCredential

func device(file, action, uri string) error {
	var stored credential
	var err error
	if action == "initialise" {
		stored, err = initialise(over(uri))
	} else if err = cbor.Unmarshal(must(os.ReadFile(file)), &stored); err == nil {
		stored.Active = stored.Active || action == "onboard"
		os.WriteFile(file, must(cbor.Marshal(stored)), 0o600)
		err = onboard(&stored)
	}
	if err != nil {
		return err
	}
	return os.WriteFile(file, must(cbor.Marshal(stored)), 0o600)
}

// KEX and CIPHER choose the session's cryptography. The voucher's keys follow from the first.
func setting(name, usual string) string {
	if value := os.Getenv(name); value != "" {
		return value
	}
	return usual
}

func initialise(link fdo.Transport) (credential, error) {
	curve, kind := elliptic.P256(), protocol.Secp256r1KeyType
	switch setting("KEX", "ECDH256") {
	case "ECDH384":
		curve, kind = elliptic.P384(), protocol.Secp384r1KeyType
	case "DHKEXid14", "ASYMKEX2048":
		kind = protocol.Rsa2048RestrKeyType
	case "DHKEXid15", "ASYMKEX3072":
		curve, kind = elliptic.P384(), protocol.RsaPkcsKeyType
	}
	key := must(ecdsa.GenerateKey(curve, rand.Reader))
	stored := credential{Active: true, HmacSecret: []byte(rand.Text()), PrivateKey: credentials.Pkcs8Key{Signer: key}}
	template := &x509.CertificateRequest{Subject: pkix.Name{CommonName: "go-fdo device"}}
	request := must(x509.ParseCertificateRequest(must(x509.CreateCertificateRequest(rand.Reader, template, key))))
	info := custom.DeviceMfgInfo{
		KeyType: kind, KeyEncoding: protocol.X509KeyEnc, SerialNumber: "1", DeviceInfo: "go-fdo",
		CertInfo: cbor.X509CertificateRequest(*request),
	}
	sha256, sha384 := stored.HMACs()
	made, err := fdo.DI(context.Background(), link, info, fdo.DIConfig{HmacSha256: sha256, HmacSha384: sha384, Key: key})
	if err == nil {
		stored.DeviceCredential = *made
	}
	return stored, err
}

// onboard makes one pass through the directives, as the library has parsed them.
func onboard(stored *credential) error {
	err := errors.New("the device is dormant")
	for _, directive := range protocol.ParseDeviceRvInfo(stored.RvInfo) {
		for _, url := range directive.URLs {
			if !stored.Active {
				return err
			}
			if err = visit(stored, url.String(), directive.Bypass); err == nil {
				return nil
			}
		}
		time.Sleep(directive.Delay)
	}
	return err
}

func visit(stored *credential, url string, bypass bool) error {
	if bypass {
		return transfer(stored, over(url), nil)
	}
	to1d, err := fdo.TO1(context.Background(), over(url), stored.DeviceCredential, stored.PrivateKey.Signer, nil)
	if err != nil {
		return err
	}
	address := to1d.Payload.Val.RV[0]
	return transfer(stored, over(fmt.Sprintf("http://%s:%d", address.IPAddress, address.Port)), to1d)
}

// counter is a module that takes any message whose value is a number.
type counter struct{}

func (counter) Transition(bool) error                           { return nil }
func (counter) Yield(ctx, func(string) io.Writer, func()) error { return nil }
func (counter) Receive(_ ctx, _ string, value io.Reader, _ func(string) io.Writer, _ func()) error {
	var number int
	return cbor.NewDecoder(value).Decode(&number)
}

func transfer(stored *credential, link fdo.Transport, to1d *blob) error {
	sha256, sha384 := stored.HMACs()
	cipher, _ := kex.CipherSuiteByName(setting("CIPHER", "A128GCM"))
	replacement, err := fdo.TO2(context.Background(), link, to1d, fdo.TO2Config{
		Cred: stored.DeviceCredential, HmacSha256: sha256, HmacSha384: sha384, Key: stored.PrivateKey.Signer,
		Devmod:        serviceinfo.Devmod{Os: "linux", Arch: "amd64", Version: "1", Device: "go-fdo", FileSep: ";", Bin: "amd64"},
		DeviceModules: map[string]serviceinfo.DeviceModule{"counter": counter{}},
		KeyExchange:   kex.Suite(setting("KEX", "ECDH256")), CipherSuite: cipher, AllowCredentialReuse: true,
	})
	if replacement != nil {
		stored.DeviceCredential, stored.Active = *replacement, false
	}
	return err
}

// direct hands each request to the handler, with no socket.
type direct struct{ http.Handler }

func (d direct) RoundTrip(request *http.Request) (*http.Response, error) {
	recorder := httptest.NewRecorder()
	d.ServeHTTP(recorder, request)
	response := recorder.Result()
	response.Request = request
	return response, nil
}

func bench(count int) error {
	makeKeys(256)
	directives := directivesTo(1)
	handler, _ := roles(&store{}, &directives, nil)
	link := func() fdo.Transport {
		return &transport.Transport{BaseURL: "http://owner.invalid", Client: &http.Client{Transport: direct{handler}}}
	}
	for range count {
		stored := must(initialise(link()))
		began := time.Now()
		if err := transfer(&stored, link(), nil); err != nil {
			return err
		}
		fmt.Println(time.Since(began).Seconds() * 1000)
	}
	return nil
}
