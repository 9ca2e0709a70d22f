"""Answers JSON Lines of requests with jwcrypto and pyca/cryptography."""
import datetime
import json
import sys

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.x509 import ocsp
from jwcrypto import jwe, jwk, jws

ALLOWED = jwe.default_allowed_algs + ["RSA1_5"]


def sign(key, alg, text):
    token = jws.JWS(text.encode())
    token.add_signature(jwk.JWK(**key), protected=json.dumps({"alg": alg}))
    return json.loads(token.serialize())


def verify(key, token):
    read = jws.JWS()
    read.deserialize(json.dumps(token), jwk.JWK(**key))
    return read.payload.decode()


def encrypt(key, alg, enc, text):
    token = jwe.JWE(text.encode(), protected=json.dumps({"enc": enc}), algs=ALLOWED, flattened=False)
    token.add_recipient(jwk.JWK(**key), header=json.dumps({"alg": alg}))
    return json.loads(token.serialize())


def decrypt(key, token):
    read = jwe.JWE(algs=ALLOWED)
    read.deserialize(json.dumps(token), jwk.JWK(**key))
    return read.payload.decode()


def read_ocsp(response, chain):
    leaf, issuer = x509.load_pem_x509_certificates(chain.encode())[:2]
    read = ocsp.load_der_ocsp_response(bytes.fromhex(response))
    issuer.public_key().verify(read.signature, read.tbs_response_bytes, ec.ECDSA(hashes.SHA256()))
    asked = ocsp.OCSPRequestBuilder().add_certificate(leaf, issuer, hashes.SHA1()).build()
    names = ["serial_number", "issuer_key_hash", "issuer_name_hash"]
    return read.certificate_status.name if all(getattr(read, n) == getattr(asked, n) for n in names) else "OTHER"


def make_ocsp(chain, responder, key):
    leaf, issuer = x509.load_pem_x509_certificates(chain.encode())[:2]
    signer = x509.load_pem_x509_certificates(responder.encode())[0]
    now = datetime.datetime.now(datetime.timezone.utc)
    status = (ocsp.OCSPCertStatus.GOOD, now, now + datetime.timedelta(days=1), None, None)
    builder = ocsp.OCSPResponseBuilder().add_response(leaf, issuer, hashes.SHA256(), *status)
    builder = builder.responder_id(ocsp.OCSPResponderEncoding.NAME, signer).certificates([signer])
    response = builder.sign(serialization.load_pem_private_key(key.encode(), None), hashes.SHA256())
    return response.public_bytes(serialization.Encoding.DER).hex()


ACTIONS = {action.__name__: action for action in [sign, verify, encrypt, decrypt, read_ocsp, make_ocsp]}

for line in sys.stdin:
    request = json.loads(line)
    try:
        print(json.dumps(ACTIONS[request.pop("do")](**request)))
    except Exception as error:
        print(json.dumps({"refused": type(error).__name__}))
