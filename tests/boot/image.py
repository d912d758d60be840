"""Builds releases of this checkout, and the guest's disk with the real installer."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

HERE = Path(__file__).parent
CHECKOUT = HERE.parents[1]
TARGETS = {"bookworm": "3.11-x86_64", "trixie": "3.13-x86_64"}
PROGRAMS = ("qemu-system-x86_64", "debootstrap", "mke2fs", "debugfs", "mkfs.vfat", "mcopy", "unshare", "git")


def edit(path, pattern, replacement):
    text, count = re.subn(pattern, replacement, path.read_text("utf-8"), count=1, flags=re.MULTILINE)
    assert count, f"{path} has no {pattern}"
    path.write_text(text, "utf-8")


class Image:
    def __init__(self, work, suite):
        self.suite, self.base, self.folder = suite, work / suite / "base", work / suite / "run"
        self.disk, self.source, self.web = (self.folder / name for name in ("card.img", "source", "web"))

    def run(self, *command):
        with (self.folder / "build.log").open("a") as log:
            status = subprocess.run(command, cwd=self.folder, stdout=log, stderr=log).returncode
        assert not status, f"{command[0]} failed: see {log.name}"

    def release(self, *arguments):
        self.run(Path(sys.executable).with_name("calcart"), "release", *arguments)

    def _options(self):
        return "--target", TARGETS[self.suite], "--notes-zh", "试验", "--notes-en", "Trial"

    def bundle(self, name):
        self.release("build", "web", name, "--source", self.source, *self._options())
        return self.folder / name

    def _install_earlier(self, commit, tree):
        """By that release's own builder and installer. It leaves a signed record on the cart."""
        self.run("sh", "-ec", 'mkdir earlier; git -C "$0" archive "$1" | tar -C earlier -x', CHECKOUT, commit)
        self.run(
            "sed",
            "-i",
            "s/--print-architecture) = arm64/--print-architecture) = amd64/",
            "earlier/scripts/install",
        )
        calcart = ("env", "PYTHONPATH=earlier", sys.executable, "-P", "-m", "app.cli")
        self.run(*calcart, "release", "build", "web", "old", "--source", "earlier", *self._options())
        (self.folder / "old").rename(tree / "root/old")
        self.run(
            HERE / "in-tree", tree, "bash", "-exc", "/root/old/install; calcart demo fbg; rm -r /root/old"
        )

    def build(self, without_touch=False, over=None):
        """Only the base tree is kept from an earlier run."""
        shutil.rmtree(self.folder, ignore_errors=True)
        self.source.mkdir(parents=True)
        (self.folder / "pictures").mkdir()
        if not (self.base / ".made").exists():
            self.run(HERE / "make-base", self.suite, self.base, sys.executable)
        copy = 'git -C "$0" ls-files -zco --exclude-standard | tar -C "$0" --null -T - -c | tar -C source -x'
        self.run("sh", "-ec", copy, CHECKOUT)
        if without_touch:
            edit(self.source / "app/ui/window.py", r"EventLoop\.add_input_provider\(.*", "pass")
        self.release("init", "web", "--keys", "keys")
        tree = self.folder / "tree"
        self.run("cp", "-a", self.base.resolve(), tree)
        self.bundle("bundle").rename(tree / "root/bundle")
        if over:
            self._install_earlier(over, tree)
        # The manual says that a cart of an earlier release needs no network for this.
        offline = ("unshare", "--net") if over else ()
        self.run(*offline, HERE / "in-tree", tree, "bash", "/root/bundle/install")
        shutil.rmtree(tree / "root/bundle")
        shutil.copytree(HERE / "guest", tree / "usr/local/lib/check-boot")
        self.run(HERE / "in-tree", tree, "/usr/local/lib/check-boot/prepare")
        for name in ("vmlinuz", "initrd.img"):
            shutil.copy(max(tree.glob(f"boot/{name}-*")), self.folder / name)
        self.run("mke2fs", "-q", "-t", "ext4", "-E", "lazy_itable_init=0", "-d", tree, self.disk, "8G")
        shutil.rmtree(tree)

    def stick(self, name, *paths, file_system="vfat"):
        """A freshly formatted one, with these files and folders on it."""
        image = self.folder / f"{name}.img"
        image.unlink(missing_ok=True)
        if file_system == "ext4":
            self.run("mke2fs", "-q", "-t", "ext4", "-L", name, image, "64M")
        else:
            self.run("mkfs.vfat", "-C", "-F", "32", "-n", name.upper(), image, "1000000")
        for path in paths:
            self.run("mcopy", "-s", "-i", image, path, "::")
        return image

    def read_stick(self, image, file_system="vfat"):
        """With programs that share no code with the guest's kernel."""
        folder = image.with_suffix(".read")
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir()
        if file_system == "ext4":
            self.run("debugfs", "-R", f"rdump / {folder.name}", image)
        else:
            self.run("env", "LC_ALL=C.UTF-8", "mcopy", "-s", "-i", image, "::*", folder)
        return folder
