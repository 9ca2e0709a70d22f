package main

import (
	"context"
	"crypto/ecdsa"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/hex"
	"encoding/pem"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"time"

	fdo "github.com/fido-device-onboard/go-fdo"
	"github.com/fido-device-onboard/go-fdo/cbor"
	"github.com/fido-device-onboard/go-fdo/custom"
	transport "github.com/fido-device-onboard/go-fdo/http"
	"github.com/fido-device-onboard/go-fdo/protocol"
)

var loopback = net.IPv4(127, 0, 0, 1).To4()

// roles wires the library's four responders to one store. Each new voucher is extended to the owner, who is the
// manufacturer too, and `made` is told of it.
func roles(s *store, directives *rvInfo, made func(ctx, fdo.Voucher) error) (transport.Handler, *fdo.TO2Server) {
	owner := &fdo.TO2Server{
		Session: s, Modules: s, Vouchers: s, OwnerKeys: s, VouchersForExtension: s,
		RvInfo: func(_ ctx, voucher fdo.Voucher) (rvInfo, error) { return voucher.Header.Val.RvInfo, nil },
	}
	return transport.Handler{
		Tokens: s,
		DIResponder: &fdo.DIServer[custom.DeviceMfgInfo]{
			Session: s, Vouchers: s,
			SignDeviceCertificate: custom.SignDeviceCertificate(keys[256].signer, keys[256].chain),
			DeviceInfo: func(_ ctx, info *custom.DeviceMfgInfo, _ chain) (string, protocol.PublicKey, error) {
				key, err := protocol.NewPublicKey(protocol.Secp256r1KeyType, keys[256].signer.Public().(*ecdsa.PublicKey), false)
				return info.DeviceInfo, *key, err
			},
			RvInfo: func(ctx, *fdo.Voucher) (rvInfo, error) { return *directives, nil },
			BeforeVoucherPersist: func(_ ctx, voucher *fdo.Voucher) error {
				signer := keys[256].signer
				*voucher = *must(fdo.ExtendVoucher(voucher, signer, signer.Public().(*ecdsa.PublicKey), nil))
				return nil
			},
			AfterVoucherPersist: made,
		},
		TO0Responder: &fdo.TO0Server{Session: s, RVBlobs: s},
		TO1Responder: &fdo.TO1Server{Session: s, RVBlobs: s},
		TO2Responder: owner,
	}, owner
}

func directivesTo(port uint16) rvInfo {
	return rvInfo{{
		{Variable: protocol.RVIPAddress, Value: must(cbor.Marshal([]byte(loopback)))},
		{Variable: protocol.RVDevPort, Value: must(cbor.Marshal(port))},
		{Variable: protocol.RVOwnerPort, Value: must(cbor.Marshal(port))},
		{Variable: protocol.RVProtocol, Value: must(cbor.Marshal(protocol.RVProtHTTP))},
	}}
}

// serve also answers Assay's hooks, under /hook/, and serves the same roles over HTTPS.
func serve() error {
	makeKeys(256, 384, 2048, 3072)
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	port := uint16(listener.Addr().(*net.TCPAddr).Port)
	s, directives := &store{}, directivesTo(port)
	handler, owner := roles(s, &directives, func(c ctx, voucher fdo.Voucher) error {
		_, err := register(s, &voucher, port)
		return err
	})
	authority := keys[384]
	template := &x509.Certificate{Subject: pkix.Name{CommonName: "loopback"}, NotBefore: time.Now().Add(-time.Hour), NotAfter: time.Now().Add(time.Hour), IPAddresses: []net.IP{loopback}}
	leaf := must(x509.CreateCertificate(rand.Reader, template, authority.chain[0], keys[256].signer.Public(), authority.signer))
	secure := httptest.NewUnstartedServer(handler)
	secure.TLS = &tls.Config{Certificates: []tls.Certificate{{Certificate: [][]byte{leaf}, PrivateKey: keys[256].signer}}}
	secure.StartTLS()

	mux := http.NewServeMux()
	mux.Handle("/fdo/", handler)
	hook := func(name string, run func(id guid, input *pem.Block) ([]byte, error)) {
		mux.HandleFunc("/hook/"+name, func(w http.ResponseWriter, r *http.Request) {
			var id guid
			copy(id[:], must(hex.DecodeString(r.URL.Query().Get("guid"))))
			input, _ := pem.Decode(must(io.ReadAll(r.Body)))
			output, err := run(id, input)
			if err != nil {
				w.WriteHeader(http.StatusUnprocessableEntity)
			}
			w.Write(output)
		})
	}
	hook("owner-keys", func(guid, *pem.Block) (text []byte, _ error) {
		for _, key := range keys {
			text = append(text, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: key.chain[0].Raw})...)
		}
		return text, nil
	})
	hook("voucher", func(id guid, _ *pem.Block) ([]byte, error) { return encoded(s.Voucher(context.Background(), id)) })
	hook("resell", func(id guid, buyer *pem.Block) ([]byte, error) {
		return encoded(owner.Resell(context.Background(), id, must(x509.ParsePKIXPublicKey(buyer.Bytes)), nil))
	})
	hook("load-voucher", func(_ guid, input *pem.Block) ([]byte, error) {
		var voucher fdo.Voucher
		if err := cbor.Unmarshal(input.Bytes, &voucher); err != nil {
			return nil, err
		}
		s.AddVoucher(context.Background(), &voucher)
		go keepRegistered(s, &voucher, port)
		return nil, nil
	})
	fmt.Printf("http://%s %s %x\n", listener.Addr(), secure.URL, authority.chain[0].Raw)
	return http.Serve(listener, mux)
}

func encoded(voucher *fdo.Voucher, err error) ([]byte, error) {
	if err != nil {
		return nil, err
	}
	return cbor.Marshal(voucher)
}

// The library runs one TO0. When to run it is left to its user.
func keepRegistered(s *store, voucher *fdo.Voucher, port uint16) {
	for {
		seconds, err := register(s, voucher, port)
		if err != nil {
			return
		}
		time.Sleep(time.Duration(seconds) * time.Second)
	}
}

func register(s *store, voucher *fdo.Voucher, port uint16) (uint32, error) {
	client := fdo.TO0Client{Vouchers: s, OwnerKeys: s, TTL: 3600}
	addresses := []protocol.RvTO2Addr{{IPAddress: &loopback, Port: port, TransportProtocol: protocol.HTTPTransport}}
	for _, directive := range protocol.ParseOwnerRvInfo(voucher.Header.Val.RvInfo) {
		for _, url := range directive.URLs {
			return client.RegisterBlob(context.Background(), over(url.String()), voucher.Header.Val.GUID, addresses)
		}
	}
	return 0, errors.New("the voucher names no rendezvous server")
}

// over makes a transport that reaches nothing but loopback.
func over(url string) *transport.Transport {
	dial := func(c ctx, network, address string) (net.Conn, error) {
		if host, _, _ := net.SplitHostPort(address); host != "127.0.0.1" {
			return nil, fmt.Errorf("%s is not loopback", address)
		}
		return (&net.Dialer{}).DialContext(c, network, address)
	}
	return &transport.Transport{BaseURL: url, Client: &http.Client{Transport: &http.Transport{DialContext: dial}}}
}
