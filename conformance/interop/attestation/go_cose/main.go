// A verifier and a signer of COSE_Sign1 tokens on Veraison's go-cose.
//
// It reads a JSON object from each line. One with "token" is a request of Assay's binding for verifiers. One with
// "payload" asks for that payload to be signed with a new key on "curve".
package main

import (
	"bufio"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	_ "crypto/sha256"
	_ "crypto/sha512"
	"encoding/base64"
	"encoding/hex"
	"encoding/json"
	"errors"
	"math/big"
	"os"
	"time"

	"github.com/veraison/go-cose"
)

type jwk struct {
	Kty string `json:"kty"`
	Crv string `json:"crv"`
	X   string `json:"x"`
	Y   string `json:"y"`
}

type request struct {
	ID      int    `json:"id"`
	Token   string `json:"token"`
	Keys    []jwk  `json:"keys"`
	Payload string `json:"payload"`
	Curve   string `json:"curve"`
	Repeat  int    `json:"repeat"`
}

var curves = map[string]elliptic.Curve{"P-256": elliptic.P256(), "P-384": elliptic.P384(), "P-521": elliptic.P521()}

var algorithms = map[string]cose.Algorithm{
	"P-256": cose.AlgorithmES256,
	"P-384": cose.AlgorithmES384,
	"P-521": cose.AlgorithmES512,
}

func number(text string) *big.Int {
	bytes, _ := base64.RawURLEncoding.DecodeString(text)
	return new(big.Int).SetBytes(bytes)
}

func verify(r request) error {
	token, _ := hex.DecodeString(r.Token)
	var message cose.Sign1Message
	if err := message.UnmarshalCBOR(token); err != nil {
		return err
	}
	err := errors.New("no ECDSA key")
	for _, key := range r.Keys {
		if curve, known := curves[key.Crv]; known {
			public := &ecdsa.PublicKey{Curve: curve, X: number(key.X), Y: number(key.Y)}
			var verifier cose.Verifier
			if verifier, err = cose.NewVerifier(algorithms[key.Crv], public); err != nil {
				return err
			}
			if err = message.Verify(nil, verifier); err == nil {
				return nil
			}
		}
	}
	return err
}

// repeat times decoding and verifying an ES256 token, with the key imported once.
func repeat(r request) float64 {
	token, key := must(hex.DecodeString(r.Token)), r.Keys[0]
	public := &ecdsa.PublicKey{Curve: elliptic.P256(), X: number(key.X), Y: number(key.Y)}
	verifier := must(cose.NewVerifier(cose.AlgorithmES256, public))
	began := time.Now()
	for i := 0; i < r.Repeat; i++ {
		var message cose.Sign1Message
		must(0, message.UnmarshalCBOR(token))
		must(0, message.Verify(nil, verifier))
	}
	return time.Since(began).Seconds() * 1000
}

func sign(r request) map[string]any {
	payload, _ := hex.DecodeString(r.Payload)
	key := must(ecdsa.GenerateKey(curves[r.Curve], rand.Reader))
	signer := must(cose.NewSigner(algorithms[r.Curve], key))
	token := must(cose.Sign1(rand.Reader, signer, cose.Headers{}, payload, nil))
	text := base64.RawURLEncoding.EncodeToString
	public := jwk{"EC", r.Curve, text(key.X.Bytes()), text(key.Y.Bytes())}
	return map[string]any{"token": hex.EncodeToString(token), "key": public}
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func main() {
	lines := bufio.NewScanner(os.Stdin)
	lines.Buffer(nil, 1<<20)
	output := json.NewEncoder(os.Stdout)
	for lines.Scan() {
		var r request
		must(0, json.Unmarshal(lines.Bytes(), &r))
		reply := map[string]any{"id": r.ID, "accepted": true, "verifier": "go-cose"}
		if r.Payload != "" {
			reply = sign(r)
		} else if err := verify(r); err != nil {
			reply["accepted"], reply["reason"] = false, err.Error()
		}
		if r.Repeat > 0 {
			reply["milliseconds"] = repeat(r)
		}
		must(0, output.Encode(reply))
	}
}
