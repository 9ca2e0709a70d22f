"""A DPE client made of other people's Noise, CBOR and cryptography: dpe_peer.py PORT KEY_PEM INTERNAL_SEED INPUT.

It opens a session, derives a child in a second one, checks the child's keys against the sample profile's formulas,
and prints the certificate chain as hex, a certificate a line.
"""
import hashlib
import hmac
import socket
import sys

import cbor2
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from cryptography.hazmat.primitives.kdf.hkdf import HKDF
from noise.connection import Keypair, NoiseConnection

port, key_pem, internal_seed, layer = sys.argv[1:]
stream = socket.create_connection(("127.0.0.1", int(port)), timeout=10)


def call(session, command, arguments):
    number, noise = session
    plaintext = cbor2.dumps([command, arguments], canonical=True)
    stream.sendall(cbor2.dumps([number, noise.encrypt(plaintext) if noise else plaintext]))
    received = b""
    while True:
        received += stream.recv(65536) or sys.exit("the DPE hung up")
        try:
            answered, message = cbor2.loads(received)
            break
        except cbor2.CBORDecodeEOF:
            pass
    code, outputs = cbor2.loads(noise.decrypt(message) if noise else message)
    assert (answered, code) == (number, 0), (command, answered, code)
    return outputs


def initiator(pattern):
    noise = NoiseConnection.from_name(f"Noise_{pattern}_25519_AESGCM_SHA256".encode())
    noise.set_as_initiator()
    return noise


def hkdf(secret, salt, info):
    return HKDF(hashes.SHA256(), 32, salt, info).derive(secret)


def sha256(data):
    return hashlib.sha256(data).digest()


first = initiator("NK")
device_key = serialization.load_pem_public_key(key_pem.encode()).public_bytes_raw()
first.set_keypair_from_public_bytes(Keypair.REMOTE_STATIC, device_key)
first.start_handshake()
opened = call((0, None), 2, {1: bytes(first.write_message())})
parent = (cbor2.loads(first.read_message(opened[1])), first)
handle = call(parent, 7, {})[1]
handle = call(parent, 8, {1: handle, 7: bytes.fromhex(layer)})[1]

second = initiator("NNpsk0")
second.set_psks(first.get_handshake_hash())
second.start_handshake()
derived = call(parent, 8, {1: handle, 3: False, 5: bytes(second.write_message()), 7: bytes.fromhex(layer)})
child = (cbor2.loads(second.read_message(derived[2])), second)

cdi = hkdf(bytes.fromhex(internal_seed), None, b"")
for _ in range(2):
    cdi = hkdf(cdi, b"CDI_Attest", bytes.fromhex(layer))
key = Ed25519PrivateKey.from_private_bytes(hkdf(cdi, sha256(b"Key_Pair_25519_Attest"), sha256(b"label")))
signed = call(child, 10, {1: derived[1], 2: True, 3: b"label", 5: b"challenge"})
assert signed[1] == key.sign(b"challenge")
signed = call(child, 10, {1: signed[2], 2: True, 4: True, 5: b"challenge"})
assert signed[1] == hmac.digest(hkdf(cdi, sha256(b"Key_HMAC_Sign"), sha256(b"")), b"challenge", "sha256")
certified = call(child, 9, {1: signed[2], 4: b"label"})
assert serialization.load_der_public_key(certified[2]).public_bytes_raw() == key.public_key().public_bytes_raw()
print("\n".join(certificate.hex() for certificate in certified[1]))
