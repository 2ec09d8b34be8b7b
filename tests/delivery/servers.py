"""Real destinations on loopback, and ways to deliver to them."""

import getpass
import os
import socket
import subprocess
import sys
from contextlib import closing, suppress
from pathlib import Path

import psutil

from grbstation.config.archive import DeliverySettings
from grbstation.delivery.record import read_record
from grbstation.delivery.sender import Sender
from tests.support import free_port, need_program, wait_for

PASSWORD = "correct horse/battery@staple"

_FTP_SERVER = """
import sys
from pyftpdlib.authorizers import DummyAuthorizer
from pyftpdlib.handlers import FTPHandler
from pyftpdlib.servers import FTPServer
port, root, password, rights = sys.argv[1:]
FTPHandler.authorizer = DummyAuthorizer()
FTPHandler.authorizer.add_user("station", password, root, perm=rights)
FTPHandler.auth_failed_timeout = 0.01
FTPServer(("127.0.0.1", int(port)), FTPHandler).serve_forever()
"""


class Folder:
    def __init__(self, base):
        base.mkdir()
        self.base = base
        self.folder = base / "root/in coming"
        self.folder.parent.mkdir()
        self.options = {"destination": str(self.folder)}

    def start(self):
        pass

    def kill(self):
        pass

    def settings(self, **changes):
        return DeliverySettings(**{"interval": 1e-6, **self.options, **changes})

    def arguments(self, **changes):
        options = {"to" if name == "destination" else name: value for name, value in (self.options | changes).items()}
        return [f"--{name.replace('_', '-')}={value}" for name, value in options.items() if value is not None]

    def records(self):
        return sorted(self.folder.glob("*.PDR"))

    def unanswered(self):
        return [path for path in self.records() if not any(path.with_suffix(end).exists() for end in (".PAN", ".PDRD"))]

    def listed(self, records=None):
        """The name of each file in each record."""
        records = [read_record(path.read_bytes()) for path in records or self.records()]
        return sorted(file.name for record in records for group in record.groups for file in group.files)

    def assert_holds_once(self, paths):
        """Each file is whole and in one record, each record has its signal file, and there is nothing else."""
        names = sorted(path.name for path in paths)
        assert self.listed() == names
        assert all((self.folder / path.name).read_bytes() == path.read_bytes() for path in paths)
        paperwork = [record.name + ending for record in self.records() for ending in ("", ".XFR")]
        assert sorted(path.name for path in self.folder.iterdir()) == sorted(names + paperwork)


class Server(Folder):
    def __init__(self, base):
        super().__init__(base)
        self.port = free_port()
        self.process = None

    def start(self):
        with (self.base / "log").open("ab") as log:
            self.process = psutil.Popen(self.command(), stdout=log, stderr=log)
        wait_for(self._listening)

    def _listening(self):
        assert self.process.poll() is None, (self.base / "log").read_text()
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0

    def _each_process(self, action):
        for process in [self.process, *self.process.children(recursive=True)]:
            with suppress(psutil.NoSuchProcess):
                action(process)

    def freeze(self):
        self._each_process(psutil.Process.suspend)

    def kill(self):
        if self.process:
            self._each_process(psutil.Process.kill)
            self.process.wait()
            self.process = None


class FtpServer(Server):
    rights = "elradfmw"

    def __init__(self, base):
        super().__init__(base)
        (base / "password").write_text(PASSWORD + "\n")
        self.options = {
            "destination": f"ftp://station@127.0.0.1:{self.port}/in%20coming",
            "password_file": base / "password",
        }

    def command(self):
        return [sys.executable, "-c", _FTP_SERVER, str(self.port), self.folder.parent, PASSWORD, self.rights]


def make_key(path, passphrase=""):
    keygen = need_program("ssh-keygen", "openssh-client")
    subprocess.run([keygen, "-q", "-t", "ed25519", "-N", passphrase, "-f", path], check=True)
    return path.with_suffix(".pub").read_text()


class SftpServer(Server):
    subsystem = "internal-sftp"

    def __init__(self, base):
        super().__init__(base)
        self.sshd = need_program("sshd", "openssh-server")
        if os.getuid() == 0:
            Path("/run/sshd").mkdir(exist_ok=True)  # made by the package's service, which need never have run
        (base / "known_hosts").write_text(f"[127.0.0.1]:{self.port} {make_key(base / 'host_key')}")
        (base / "authorized_keys").write_text(make_key(base / "key"))
        self.options = {
            "destination": f"sftp://{getpass.getuser()}@127.0.0.1:{self.port}{self.folder}",
            "key_file": base / "key",
            "known_hosts": base / "known_hosts",
        }

    def command(self):
        (self.base / "sshd_config").write_text(
            f"ListenAddress 127.0.0.1:{self.port}\nHostKey {self.base}/host_key\nPidFile none\nStrictModes no\n"
            f"AuthorizedKeysFile {self.base}/authorized_keys\nUsePAM no\nPasswordAuthentication no\n"
            f"KbdInteractiveAuthentication no\nSubsystem sftp {self.subsystem}\n"
        )
        return [self.sshd, "-D", "-e", "-f", self.base / "sshd_config"]


def deliver(catalogue, settings, on_progress=lambda: None, standing=True):
    """Run a new sender until it has nothing to do at once. It is returned closed, with its last depths."""
    with closing(Sender(catalogue.archive, settings, on_progress, standing)) as sender:
        while sender.step():
            pass
        sender.depths()
        return sender
