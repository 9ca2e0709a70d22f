"""Reads a Content Object from standard input, and answers with one that ccnpy makes of its name and payload."""
import array
import sys

from ccnpy.core.ContentObject import ContentObject
from ccnpy.core.Packet import Packet
from ccnpy.core.ValidationAlg import ValidationAlg_Crc32c
from ccnpy.crypto.Crc32c import Crc32cSigner

given = Packet.deserialize(array.array("B", sys.stdin.buffer.read())).body()
body = ContentObject.create_data(name=given.name(), payload=given.payload())
algorithm = ValidationAlg_Crc32c()
checksum = Crc32cSigner().sign(body.serialize(), algorithm.serialize())
sys.stdout.buffer.write(bytes(Packet.create_signed_content_object(body, algorithm, checksum).serialize()))
