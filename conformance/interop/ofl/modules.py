"""Reads lines of `TYPE HEX`. For each, asn1tools decodes the DER, and prints the value and its own encoding of it."""
import json
import sys

import asn1tools

# Assay's own statement of the parts of both modules that carry messages, with the repairs in docs/. asn1tools does not
# sort a SET OF, so it is given sorted ones.
OFL = """
Ofl DEFINITIONS EXPLICIT TAGS ::= BEGIN
Id ::= OCTET STRING (SIZE(16))
Block ::= [PRIVATE 8] SEQUENCE { text OCTET STRING, check BIT STRING }
Cipher ::= [PRIVATE 16] ENUMERATED { short(0), long(1) }
Release ::= [PRIVATE 13] OCTET STRING (SIZE(2))
Session ::= [PRIVATE 18] Id
Algorithm ::= SEQUENCE { name OBJECT IDENTIFIER, curve OBJECT IDENTIFIER OPTIONAL }
Path ::= SET OF SEQUENCE { signed ANY, algorithm Algorithm, signature BIT STRING }
Extensions ::= SEQUENCE OF SEQUENCE { id OBJECT IDENTIFIER, critical BOOLEAN DEFAULT FALSE, value OCTET STRING }
Body ::= SEQUENCE {
  version [0] INTEGER DEFAULT 0,
  key SEQUENCE { algorithm Algorithm, point BIT STRING },
  content [PRIVATE 9] CHOICE {
    chip [APPLICATION 5] SEQUENCE { release Release, cipher Cipher, session Session, extensions Block },
    ids2 [APPLICATION 6] SEQUENCE {
      release [0] Release, session [1] Session OPTIONAL, status [2] OCTET STRING OPTIONAL, cipher [3] Cipher,
      extensions [4] Block },
    ids1 [APPLICATION 7] SEQUENCE {
      release [0] Release, session Session, path Path, stamp Block, time [PRIVATE 23] DATE-TIME, extensions Extensions } },
  extensions [8] Extensions OPTIONAL }
Token ::= SEQUENCE { body Body, algorithm Algorithm, signature SEQUENCE { r INTEGER, s INTEGER } }
IdsCredentials ::= [APPLICATION 1] SEQUENCE { path [0] Path, status [1] OCTET STRING OPTIONAL, extensions Extensions }
TrshCredentials ::= [APPLICATION 2] SEQUENCE { token Token, path [0] Path, cipher Cipher, certificate Block }
Binder ::= [APPLICATION 3] SEQUENCE {
  kind CHOICE { unicast [0] SEQUENCE { firmware Id, token Token, path [0] Path, stamp Block OPTIONAL } },
  cipher Cipher, descriptor Block }
END
"""

INT4 = """
Int4 DEFINITIONS AUTOMATIC TAGS ::= BEGIN
Bytes ::= OCTET STRING
Metadata ::= SEQUENCE OF SEQUENCE { kind OBJECT IDENTIFIER, data Bytes OPTIONAL }
Image ::= [PRIVATE 19] SEQUENCE {
  firmware Bytes, owner Bytes, family Bytes, count INTEGER, size INTEGER, binder Bytes, session Bytes OPTIONAL,
  group Bytes OPTIONAL, maker Bytes OPTIONAL, metadata Metadata OPTIONAL, descriptors SEQUENCE OF Bytes OPTIONAL,
  segments SEQUENCE OF Bytes OPTIONAL }
Request ::= SEQUENCE { version INTEGER DEFAULT 0, release Bytes, subject Bytes, metadata Metadata OPTIONAL }
Images ::= SEQUENCE { status INTEGER, images SEQUENCE OF Image OPTIONAL, metadata Metadata OPTIONAL }
Notice ::= SEQUENCE {
  version INTEGER DEFAULT 0, release Bytes, firmware Bytes, maker Bytes, status INTEGER, token Bytes OPTIONAL,
  metadata Metadata OPTIONAL }
M1 ::= [APPLICATION 1] SEQUENCE { version INTEGER DEFAULT 0, release Bytes, metadata Metadata OPTIONAL }
M2 ::= [APPLICATION 2] SEQUENCE { status INTEGER, path SET OF [PRIVATE 15] Bytes, metadata Metadata OPTIONAL }
M3 ::= [APPLICATION 3] Request
M4 ::= [APPLICATION 4] SEQUENCE {
  status INTEGER, result CHOICE { image Image, session Bytes } OPTIONAL, metadata Metadata OPTIONAL }
M5 ::= [APPLICATION 5] Request
M6 ::= [APPLICATION 6] Images
M7 ::= [APPLICATION 7] Request
M8 ::= [APPLICATION 8] Images
M9 ::= [APPLICATION 9] Notice
M10 ::= [APPLICATION 10] Notice
END
"""

ofl, int4 = (asn1tools.compile_string(text, "der") for text in (OFL, INT4))
for line in sys.stdin:
    name, digits = line.split()
    module = int4 if name[0] == "M" else ofl
    value = module.decode(name, bytes.fromhex(digits))
    shown = json.loads(json.dumps(value, default=lambda item: item.hex() if hasattr(item, "hex") else str(item)))
    print(json.dumps({"value": shown, "hex": module.encode(name, value).hex()}))
