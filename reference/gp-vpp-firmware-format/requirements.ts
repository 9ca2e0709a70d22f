import { type Catalogue, catalogue, type IdOf, may, must, should } from "../common/catalogue.ts";

const MAKER = ["firmware maker"];
const LOADER = ["firmware loader"];
/** The suite of the Open Firmware Loader tests these. */
const CHIP = [...LOADER, "tre"];

const rules = {
  "3/byte-order": must(MAKER, "Every number is in the byte order of the chip that the firmware is for."),
  "4/compatible": must(["specification editor"], "A minor release of the format stays compatible with its major one.", {
    untestable: "It binds later editions of the document, and no firmware or device.",
  }),
  "5/complete": must(MAKER, "The header holds every descriptor that its counts announce."),
  "5/padding": must(MAKER, "The bytes that align a descriptor are zero."),
  "5.1/version": must(MAKER, "The format's version is 0200."),
  "5.2/stack-words": must(MAKER, "A stack's size is a multiple of four bytes."),
  "5.2/sorted": must(MAKER, "Process identifiers rise strictly."),
  "5.2/main-first": must(MAKER, "An application's first process is MAIN."),
  "5.3/sorted": must(MAKER, "Mailbox identifiers rise strictly."),
  "5.4/sorted": must(MAKER, "IPC identifiers rise strictly."),
  "5.5/sorted": must(MAKER, "Library identifiers rise strictly."),
  "5.5/libraries": may(LOADER, "A loader can do without shared libraries."),
  "5.6/entry": must(MAKER, "The entry point of a low level operating system lies within its code."),
  "6/zero-fill": must(CHIP, "A region for which too little data came is filled up with zeros."),
  "6/segments": must(CHIP, "A loader places each segment by its address, its length and its process or library."),
  "7.1/identifiers": should(MAKER, "The firmware's and the family's identifiers are UUIDs of version 5."),
  "7.1/length": must(MAKER, "The header's length is the sum of its descriptors' sizes."),
  "7.1/counts": must(MAKER, "No count of descriptors is over the platform's limit."),
  "7.1/type": must(MAKER, "The firmware's type and its scheduling type are among those that the platform defines."),
  "7.1/domain": must(
    MAKER,
    "Processes, mailboxes and IPCs are in one execution domain, which is that of the firmware's type.",
  ),
  "7.1/llos": must(MAKER, "A low level operating system has no process, mailbox, IPC or library."),
  "7.1/non-volatile": must(MAKER, "All non-volatile regions together are smaller than their partition."),
  "7.1/volatile": must(MAKER, "All volatile regions together are smaller than their partition."),
  "7.1.1/tree": must(MAKER, "In an application, every process descends from MAIN."),
  "7.2/entry": must(MAKER, "A process's entry point is above zero and within its code."),
  "7.2/access": must(MAKER, "A process asks only for virtual registers that the platform grants."),
  "7.2/identifier": must(MAKER, "A process's identifier is a cross-domain one, or in its domain's range."),
  "7.2/kernel-mailbox": must(MAKER, "A kernel mailbox's identifier is a cross-domain one, or in its domain's range."),
  "7.2/parent": must(MAKER, "MAIN is its own parent, and every other process has another as its parent."),
  "7.2/stack": must(MAKER, "Each stack has the least size, and all together stay within the platform's limit."),
  "7.2/partition": must(MAKER, "The regions of one process are together smaller than a partition."),
  "7.2/regions": must(MAKER, "Each region of a process is smaller than the platform's limit for its kind."),
  "7.3/identifier": must(MAKER, "A mailbox's identifier is a cross-domain one, or in its domain's range."),
  "7.3/unique": must(MAKER, "No mailbox has the identifier of a kernel mailbox."),
  "7.3/indices": must(MAKER, "A mailbox's owner and sender are processes of the firmware."),
  "7.3/distinct": must(MAKER, "A mailbox's owner is not its sender."),
  "7.4/identifier": must(MAKER, "An IPC's identifier is a cross-domain one, or in its domain's range."),
  "7.4/size": must(MAKER, "An IPC's length is within the limits for IPCs and for volatile regions."),
  "7.4/indices": must(MAKER, "An IPC's writer and reader are processes of the firmware."),
  "7.4/distinct": must(MAKER, "An IPC's writer is not its reader."),
  "7.5/identifier": must(MAKER, "A library's identifier is in its domain's range."),
  "7.5/shared": must(MAKER, "A library is assigned to two processes or more."),
  "7.5/not-all": should(MAKER, "A library is not assigned to every process."),
  "7.5/indices": must(MAKER, "A library is assigned only to processes of the firmware."),
  "7.5/regions": must(MAKER, "A library's code and constants are each smaller than a non-volatile region."),
};

export const requirements: Catalogue<`gp-vpp-firmware-format/${keyof typeof rules}`> = catalogue(
  "gp-vpp-firmware-format",
  rules,
);
export type Id = IdOf<typeof requirements>;
export type Key = keyof typeof rules;
export const vff = (key: Key): Id => `gp-vpp-firmware-format/${key}`;
