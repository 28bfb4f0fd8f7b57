"""Servers on loopback for the upload's tests: nginx as the docs set it up, faulty ones, and a name server."""

import contextlib
import re
import socket
import socketserver
import subprocess
import threading

from support.logger_files import wait_until
from support.needs import need_program
from support.paths import ROOT

TOKEN = "s3cret-T0ken"
USER, PASSWORD = "s3cret-Üser", "s3cret #1 " + "long " * 12 + "ß"
HOST = "logs.test"  # known only to name_server()


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def make_certificate(folder, name, hosts=("localhost", HOST)):
    """Self-signed, so that it is its own authority."""
    words = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2 -subj /CN=test -addext"
    names = "subjectAltName=" + ",".join("DNS:" + host for host in hosts)
    files = ["-keyout", f"{name}.key", "-out", f"{name}.pem"]
    subprocess.run(
        [need_program("openssl"), *words.split(), names, *files], cwd=folder, check=True, capture_output=True
    )
    return folder / f"{name}.pem"


class Nginx:
    """The location block is the one in the docs. Its files end up in `folder / "logs"`."""

    def __init__(self, folder):
        self.folder = folder
        self.port, self.tls_port = free_port(), free_port()
        self.certificate = make_certificate(folder, "server")
        block = re.search(r"```nginx\n(.*?)```", (ROOT / "docs" / "logger.md").read_text("utf-8"), re.DOTALL)[1]
        block = block.replace("/srv/slipwatch", str(folder)).replace("YOUR-TOKEN", TOKEN)
        (folder / "users").write_text(f"{USER}:{{PLAIN}}{PASSWORD}\n", "utf-8")
        scratch = "".join(f"{kind}_temp_path temp;" for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi"))
        (folder / "nginx.conf").write_text(f"""
            daemon off; master_process off; user root; pid nginx.pid; error_log error.log; events {{}}
            http {{
                {scratch}
                log_format short '$uri $status'; access_log access.log short;
                server {{
                    listen 127.0.0.1:{self.port}; listen 127.0.0.1:{self.tls_port} ssl;
                    ssl_certificate server.pem; ssl_certificate_key server.key;
                    {block}
                    location /dav/ {{ auth_basic logs; auth_basic_user_file users; root {folder};
                                      dav_methods PUT; create_full_put_path on;
                                      if ($args != "key=s3cret%2F&to=a/b") {{ return 403; }} }}
                    location /busy/ {{ add_header Retry-After 900 always; return 503; }}
                    location /broken/ {{ return 500; }}
                    location /moved/ {{ return 307 /logs/; }}
                    location /small/ {{ root {folder}; dav_methods PUT; create_full_put_path on;
                                        client_max_body_size 10k; }}
                }}
            }}""")

    def __enter__(self):
        command = [need_program("nginx"), "-p", str(self.folder), "-c", "nginx.conf", "-e", "error.log"]
        self._process = subprocess.Popen(command)
        wait_until(lambda: self._process.poll() is not None or (self.folder / "nginx.pid").exists(), "nginx's start")
        assert self._process.poll() is None, (self.folder / "error.log").read_text()
        return self

    def __exit__(self, *_):
        self._process.terminate()
        self._process.wait()

    def files(self, top="logs"):
        return {path.name: path.read_bytes() for path in (self.folder / top).rglob("*") if path.is_file()}

    def requests(self):
        return [line.rpartition("/")[2] for line in (self.folder / "access.log").read_text().splitlines()]


@contextlib.contextmanager
def _serving(server):
    server.daemon_threads = True
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    with server:
        try:
            yield server.server_address[1]
        finally:
            server.shutdown()


def faulty_server(handle):
    """Gives its port, and calls handle(socket) for each connection."""
    return _serving(socketserver.ThreadingTCPServer(("127.0.0.1", 0), lambda link, *_: handle(link)))


def name_server():
    """Gives its port. HOST is an alias of a name with the address 127.0.0.1; all others are unknown."""

    def answer(request, client, _):
        query, link = request
        known = query[12:-4] == b"\x04logs\x04test\x00"
        alias = b"\xc0\x0c\x00\x05\x00\x01\x00\x00\x00\x3c\x00\x06\x03www\xc0\x0c"
        address = b"\x03www\xc0\x0c\x00\x01\x00\x01\x00\x00\x00\x3c\x00\x04\x7f\x00\x00\x01"
        header = b"\x81\x80\x00\x01\x00\x02" if known else b"\x81\x83\x00\x01\x00\x00"
        link.sendto(query[:2] + header + bytes(4) + query[12:] + (alias + address if known else b""), client)

    return _serving(socketserver.UDPServer(("127.0.0.1", 0), answer))
