package main

import (
	"context"
	"crypto"
	"crypto/rand"
	"crypto/x509"
	"encoding"
	"io"
	"reflect"
	"sync"
	"time"

	fdo "github.com/fido-device-onboard/go-fdo"
	"github.com/fido-device-onboard/go-fdo/cose"
	"github.com/fido-device-onboard/go-fdo/kex"
	"github.com/fido-device-onboard/go-fdo/protocol"
	"github.com/fido-device-onboard/go-fdo/serviceinfo"
)

// store is the state that go-fdo leaves to its user, in memory. It checks nothing but that a token is a live one.
type store struct {
	sessions, vouchers, blobs sync.Map
}

type (
	ctx      = context.Context
	blob     = cose.Sign1[protocol.To1d, []byte]
	rvInfo   = [][]protocol.RvInstruction
	tokenKey struct{}
)

func (s *store) NewToken(ctx, protocol.Protocol) (string, error) {
	token := rand.Text()
	s.sessions.Store(token, &sync.Map{})
	return token, nil
}

func (s *store) InvalidateToken(c ctx) error {
	s.sessions.Delete(c.Value(tokenKey{}))
	return nil
}

func (s *store) TokenContext(c ctx, token string) ctx { return context.WithValue(c, tokenKey{}, token) }

func (s *store) TokenFromContext(c ctx) (string, bool) {
	token, ok := c.Value(tokenKey{}).(string)
	return token, ok
}

func (s *store) set(c ctx, name string, value any) error {
	session, ok := s.sessions.Load(c.Value(tokenKey{}))
	if !ok {
		return fdo.ErrInvalidSession
	}
	session.(*sync.Map).Store(name, value)
	return nil
}

func get[T any](s *store, c ctx, name string) (value T, _ error) {
	session, ok := s.sessions.Load(c.Value(tokenKey{}))
	if !ok {
		return value, fdo.ErrInvalidSession
	}
	return load[T](session.(*sync.Map), name)
}

func load[T any](from *sync.Map, key any) (value T, _ error) {
	found, ok := from.Load(key)
	if !ok {
		return value, fdo.ErrNotFound
	}
	return found.(T), nil
}

type (
	chain  = []*x509.Certificate
	header = *fdo.VoucherHeader
	nonce  = protocol.Nonce
	guid   = protocol.GUID
	hmac   = protocol.Hmac
)

func (s *store) SetDeviceCertChain(c ctx, v chain) error          { return s.set(c, "chain", v) }
func (s *store) DeviceCertChain(c ctx) (chain, error)             { return get[chain](s, c, "chain") }
func (s *store) SetIncompleteVoucherHeader(c ctx, v header) error { return s.set(c, "header", v) }
func (s *store) IncompleteVoucherHeader(c ctx) (header, error)    { return get[header](s, c, "header") }
func (s *store) SetTO0SignNonce(c ctx, v nonce) error             { return s.set(c, "to0", v) }
func (s *store) TO0SignNonce(c ctx) (nonce, error)                { return get[nonce](s, c, "to0") }
func (s *store) SetTO1ProofNonce(c ctx, v nonce) error            { return s.set(c, "to1", v) }
func (s *store) TO1ProofNonce(c ctx) (nonce, error)               { return get[nonce](s, c, "to1") }
func (s *store) SetGUID(c ctx, v guid) error                      { return s.set(c, "guid", v) }
func (s *store) GUID(c ctx) (guid, error)                         { return get[guid](s, c, "guid") }
func (s *store) SetRvInfo(c ctx, v rvInfo) error                  { return s.set(c, "rv", v) }
func (s *store) RvInfo(c ctx) (rvInfo, error)                     { return get[rvInfo](s, c, "rv") }
func (s *store) SetReplacementGUID(c ctx, v guid) error           { return s.set(c, "new guid", v) }
func (s *store) ReplacementGUID(c ctx) (guid, error)              { return get[guid](s, c, "new guid") }
func (s *store) SetReplacementHmac(c ctx, v hmac) error           { return s.set(c, "hmac", v) }
func (s *store) ReplacementHmac(c ctx) (hmac, error)              { return get[hmac](s, c, "hmac") }
func (s *store) SetProveDeviceNonce(c ctx, v nonce) error         { return s.set(c, "prove", v) }
func (s *store) ProveDeviceNonce(c ctx) (nonce, error)            { return get[nonce](s, c, "prove") }
func (s *store) SetSetupDeviceNonce(c ctx, v nonce) error         { return s.set(c, "setup", v) }
func (s *store) SetupDeviceNonce(c ctx) (nonce, error)            { return get[nonce](s, c, "setup") }
func (s *store) SetMTU(c ctx, v uint16) error                     { return s.set(c, "mtu", v) }
func (s *store) MTU(c ctx) (uint16, error)                        { return get[uint16](s, c, "mtu") }

// The library wipes each key exchange that it is handed, so one is kept in its serialised form.
type exchange struct {
	suite  kex.Suite
	cipher kex.CipherSuiteID
	state  []byte
}

func (s *store) SetXSession(c ctx, suite kex.Suite, session kex.Session) error {
	state, err := session.(encoding.BinaryMarshaler).MarshalBinary()
	if err != nil {
		return err
	}
	cipher := reflect.Indirect(reflect.ValueOf(session)).FieldByName("ID").Int()
	return s.set(c, "exchange", exchange{suite, kex.CipherSuiteID(cipher), state})
}

func (s *store) XSession(c ctx) (kex.Suite, kex.Session, error) {
	kept, err := get[exchange](s, c, "exchange")
	if err != nil {
		return "", nil, err
	}
	session := kept.suite.New(nil, kept.cipher)
	return kept.suite, session, session.(encoding.BinaryUnmarshaler).UnmarshalBinary(kept.state)
}

type description struct {
	devmod   serviceinfo.Devmod
	modules  []string
	complete bool
}

func (s *store) SetDevmod(c ctx, devmod serviceinfo.Devmod, modules []string, complete bool) error {
	return s.set(c, "devmod", description{devmod, modules, complete})
}

func (s *store) Devmod(c ctx) (serviceinfo.Devmod, []string, bool, error) {
	kept, err := get[description](s, c, "devmod")
	return kept.devmod, kept.modules, kept.complete, err
}

type registration struct {
	voucher *fdo.Voucher
	blob    *blob
	expires time.Time
}

func (s *store) SetRVBlob(_ ctx, voucher *fdo.Voucher, to1d *blob, expires time.Time) error {
	s.blobs.Store(voucher.Header.Val.GUID, registration{voucher, to1d, expires})
	return nil
}

func (s *store) RVBlob(_ ctx, id guid) (*blob, *fdo.Voucher, error) {
	kept, err := load[registration](&s.blobs, id)
	if err != nil || time.Now().After(kept.expires) {
		return nil, nil, fdo.ErrNotFound
	}
	return kept.blob, kept.voucher, nil
}

func (s *store) AddVoucher(_ ctx, voucher *fdo.Voucher) error {
	s.vouchers.Store(voucher.Header.Val.GUID, voucher)
	return nil
}

func (s *store) Voucher(_ ctx, id guid) (*fdo.Voucher, error) {
	return load[*fdo.Voucher](&s.vouchers, id)
}

func (s *store) ReplaceVoucher(c ctx, id guid, voucher *fdo.Voucher) error {
	s.vouchers.Delete(id)
	return s.AddVoucher(c, voucher)
}

func (s *store) RemoveVoucher(c ctx, id guid) (*fdo.Voucher, error) {
	defer s.vouchers.Delete(id)
	return s.Voucher(c, id)
}

func (s *store) OwnerKey(_ ctx, kind protocol.KeyType, rsaBits int) (crypto.Signer, chain, error) {
	key := keyOf(kind, rsaBits)
	return key.signer, key.chain, nil
}

// idle stands in once the owner has run out of modules, which it does at once.
type idle struct{}

func (idle) HandleInfo(ctx, string, io.Reader) error { return nil }
func (idle) ProduceInfo(ctx, *serviceinfo.Producer) (blockPeer, done bool, _ error) {
	return false, true, nil
}

func (s *store) Module(ctx) (string, serviceinfo.OwnerModule, error) { return "idle", idle{}, nil }
func (s *store) NextModule(ctx) (bool, error)                        { return false, nil }
func (s *store) CleanupModules(ctx)                                  {}
