"""Verifies COSE_Sign1 with python-cwt. Each line of input has a PEM key and a message; each of output, the payload."""
import json
import sys

import cbor2
from cwt import COSE, COSEKey

for line in sys.stdin:
    request = json.loads(line)
    try:
        message = cbor2.loads(bytes.fromhex(request["message"]))
        protected, unprotected, payload, signature = message.value
        key = COSEKey.from_pem(request["key"], alg=cbor2.loads(protected)[1])
        # A SUIT signature leaves its payload out.
        payload = payload or bytes.fromhex(request["detached"])
        whole = cbor2.dumps(cbor2.CBORTag(message.tag, [protected, unprotected, payload, signature]))
        print(json.dumps(COSE.new().decode(whole, key).hex()))
    except Exception as error:
        print(json.dumps({"refused": repr(error)}))
