"""A verifier and a maker of tokens on python-cwt.

It reads a JSON object from each line. One with "token" is a request of Assay's binding for verifiers: the library
judges the CWT, and this adapter compares the nonce. One with "protect" or "open" is for a bare COSE message.
"""
import base64
import json
import sys

import cwt


def key_of(jwk, alg=None):
    if jwk["kty"] != "oct":
        return cwt.COSEKey.from_jwk({**jwk, "alg": alg} if alg else jwk)
    secret = base64.urlsafe_b64decode(jwk["k"] + "==")
    return cwt.COSEKey.from_symmetric_key(secret, alg=alg or "HS256", kid=jwk.get("kid"))


def decide(request):
    try:
        claims = cwt.decode(bytes.fromhex(request["token"]), [key_of(jwk) for jwk in request["keys"]])
    except Exception as error:
        return {"accepted": False, "reason": f"{type(error).__name__}: {error}"}
    return {"accepted": claims.get(10) == bytes.fromhex(request["nonce"])}


def answer(request):
    if "token" in request:
        return {"id": request["id"], "verifier": "python-cwt", **decide(request)}
    key = key_of(request["key"], request["alg"])
    cose = cwt.COSE.new(alg_auto_inclusion=True, verify_kid=False)
    if "open" in request:
        return {"hex": cose.decode(bytes.fromhex(request["open"]), key).hex()}
    unprotected = {5: bytes.fromhex(request["iv"])} if "iv" in request else {}
    return {"hex": cose.encode(bytes.fromhex(request["protect"]), key, unprotected=unprotected).hex()}


for line in sys.stdin:
    print(json.dumps(answer(json.loads(line))), flush=True)
