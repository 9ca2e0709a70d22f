// Replays a log with go-eventlog against register values, and exits with 1 where they differ.
//
//	peer cel|native FILE sha1|sha256 INDEX=HEX...
//	peer write FILE
package main

import (
	"bytes"
	"crypto"
	_ "crypto/sha1"
	_ "crypto/sha256"
	"encoding/hex"
	"fmt"
	"os"
	"strconv"
	"strings"

	"github.com/google/go-eventlog/cel"
	"github.com/google/go-eventlog/proto/state"
	"github.com/google/go-eventlog/register"
	"github.com/google/go-eventlog/tcg"
)

func check(err error) {
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

// Content of the type that Google's own logs have.
type content []byte

func (c content) TLV() (cel.TLV, error) { return cel.TLV{Type: 80, Value: c}, nil }

func (c content) GenerateDigest(algorithm crypto.Hash) ([]byte, error) {
	tlv, _ := c.TLV()
	encoded, err := tlv.MarshalBinary()
	hash := algorithm.New()
	hash.Write(encoded)
	return hash.Sum(nil), err
}

// Writes a log, and prints the registers that go-eventlog's own root of trust then holds.
func write(path string) {
	banks := []crypto.Hash{crypto.SHA256}
	root, err := register.CreateFakeRot(banks, 24)
	check(err)
	extend := func(bank crypto.Hash, index int, digest []byte) error {
		return root.ExtendMR(register.FakeMR{Index: index, Digest: digest, DigestAlg: bank})
	}
	log := cel.NewPCR()
	for number := 0; number < 6; number++ {
		check(log.AppendEvent(content(fmt.Sprint("event ", number)), banks, 13+number%2, extend))
	}
	var encoded bytes.Buffer
	check(log.EncodeCEL(&encoded))
	check(os.WriteFile(path, encoded.Bytes(), 0o600))
	bank, err := root.ReadMRs(crypto.SHA256, []int{13, 14})
	check(err)
	fmt.Println("sha256:")
	for _, one := range bank.MRs() {
		fmt.Printf("  %d: %x\n", one.Idx(), one.Dgst())
	}
}

func main() {
	if os.Args[1] == "write" {
		write(os.Args[2])
		return
	}
	bank, algorithm := register.PCRBank{TCGHashAlgo: state.HashAlgo_SHA256}, crypto.SHA256
	if os.Args[3] == "sha1" {
		bank.TCGHashAlgo, algorithm = state.HashAlgo_SHA1, crypto.SHA1
	}
	for _, pair := range os.Args[4:] {
		number, digits, _ := strings.Cut(pair, "=")
		index, err := strconv.Atoi(number)
		check(err)
		value, err := hex.DecodeString(digits)
		check(err)
		bank.PCRs = append(bank.PCRs, register.PCR{Index: index, Digest: value, DigestAlg: algorithm})
	}
	file, err := os.ReadFile(os.Args[2])
	check(err)
	if os.Args[1] == "native" {
		_, err = tcg.ParseAndReplay(file, bank.MRs(), tcg.ParseOpts{})
		check(err)
		return
	}
	log, err := cel.DecodeToCEL(bytes.NewBuffer(file))
	check(err)
	check(log.Replay(bank))
}
