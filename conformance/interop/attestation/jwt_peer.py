"""Makes JWTs of the claims on standard input with jwcrypto: signed, and then encrypted in two ways."""
import json
import sys

from jwcrypto import jwe, jwk, jwt

signing = jwk.JWK.generate(kty="EC", crv="P-256")
shared = jwk.JWK.generate(kty="oct", size=256)
signed = jwt.JWT(header={"alg": "ES256"}, claims=sys.stdin.read())
signed.make_signed_token(signing)
tokens = [signed.serialize()]
for alg, enc in [("dir", "A256GCM"), ("A256KW", "A128GCM")]:
    outer = jwe.JWE(tokens[0], {"alg": alg, "enc": enc, "cty": "JWT"}, recipient=shared)
    tokens.append(outer.serialize(compact=True))
print(json.dumps({"tokens": tokens, "keys": [signing.export_public(as_dict=True), shared.export(as_dict=True)]}))
