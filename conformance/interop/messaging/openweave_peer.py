"""Connects OpenWeave's device manager to the node on loopback, and prints what it learns."""
import os

from openweave.WeaveDeviceMgr import WeaveDeviceManager

manager = WeaveDeviceManager()
manager.ConnectDevice(0x18B4300000000002, "127.0.0.2")
descriptor = manager.IdentifyDevice()
manager.Ping()
print(f"pinged {manager.DeviceId():x} {descriptor.VendorId:x} {descriptor.SerialNumber}", flush=True)
# Its network thread does not always end by itself.
os._exit(0)
