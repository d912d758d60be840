"""Installs this checkout in a Debian guest, boots it in QEMU, and uses it by touch. It needs root."""

import argparse
import contextlib
import os
import shutil
import sys
import traceback
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from tests.boot import runs, system, touch
from tests.boot.cart import Cart
from tests.boot.image import PROGRAMS, TARGETS, Image

STEPS = {
    "0": touch.first_tap,
    "1": runs.calibration,
    # Here, so that the other steps try the release and the units that an update has installed
    "6": system.updates,
    "2": runs.power_cut,
    "3": runs.share,
    "4": runs.gpio,
    "5": system.clock_and_wifi,
}


def parse():
    parser = argparse.ArgumentParser("scripts/check-boot", description=__doc__)
    add = parser.add_argument
    add("--suite", choices=TARGETS, default="trixie")
    add("--work", type=Path, default=Path("/var/tmp/calcart-boot"), help="for the guest and its screenshots")
    add("--steps", nargs="+", choices=STEPS, default=list(STEPS), help="0 is the first tap; 2 to 6 need 1")
    add("--cores", type=int, default=2, help="of the guest")
    add("--keep", action="store_true", help="leave the guest running")
    add("--again", action="store_true", help="go on with the last guest, and build none")
    add("--over", metavar="COMMIT", help="install this earlier release first, such as 3b157c2")
    add("--without-touch-fix", action="store_true", help="show that the check can fail")
    args = parser.parse_args()
    if lacking := [program for program in PROGRAMS if not shutil.which(program)]:
        parser.error(f"{', '.join(lacking)}: install qemu-system-x86 debootstrap e2fsprogs dosfstools mtools")
    if os.geteuid():
        parser.error("run this as root, which debootstrap needs")
    if args.again and not (args.work / args.suite / "run/card.img").exists():
        parser.error(f"{args.work} has no {args.suite} guest to go on with")
    return args


def main():
    args = parse()
    cart = Cart(Image(args.work.resolve(), args.suite), args.cores)
    try:
        if not args.again:
            cart.machine.cut_power()
            cart.say(f"building the guest; see {cart.image.folder}/build.log")
            cart.image.build(args.without_touch_fix, args.over)
        if not cart.machine.pid():
            cart.say("booting")
            cart.machine.power_on()
        width, height = cart.machine.picture(cart.pictures / "start.png").size
        cart.hand.plug_panel(*([(width, height), 90] if height > width else []))
        if args.over:
            system.upgraded(cart)
        if "6" in args.steps:
            cart.building = ThreadPoolExecutor().submit(system.build_updates, cart.image)
        for step in args.steps:
            cart.say(f"step {step}")
            STEPS[step](cart)
    except (AssertionError, OSError):
        traceback.print_exc()
        with contextlib.suppress(AssertionError, OSError):
            cart.machine.picture(cart.pictures / "failed.png")
            (cart.image.folder / "journal.log").write_text(cart.run("journalctl -b --no-pager"))
        cart.say(f"FAILED; see {cart.image.folder}")
        return 1
    finally:
        if not args.keep:
            cart.machine.cut_power()
    cart.say(f"steps {', '.join(args.steps)} hold on {args.suite}; the screenshots are in {cart.pictures}")
    return 0


if __name__ == "__main__":
    sys.exit(main())
