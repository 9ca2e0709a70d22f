"""Checks a report with securesystemslib and jsonschema: check_dsse.py REPORT PUBLIC_KEY SCHEMA."""
import json
import pathlib
import sys

import jsonschema
from cryptography.hazmat.primitives.serialization import load_pem_public_key
from securesystemslib.dsse import Envelope
from securesystemslib.exceptions import VerificationError
from securesystemslib.signer import SSlibKey

report, key_pem, schema = (pathlib.Path(path).read_bytes() for path in sys.argv[1:])
envelope = Envelope.from_dict(json.loads(report))
key = SSlibKey.from_crypto(load_pem_public_key(key_pem), keyid=next(iter(envelope.signatures)))
envelope.verify([key], 1)
predicate = json.loads(envelope.payload)["predicate"]
jsonschema.validate(predicate, json.loads(schema))

envelope.payload += b" "
try:
    changed_verifies = bool(envelope.verify([key], 1))
except VerificationError:
    changed_verifies = False
print(json.dumps({"verdict": predicate["verdict"], "changedPayloadVerifies": changed_verifies}))
