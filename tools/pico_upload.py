"""Boots an image of the logger on an emulated Pico W, which logs to its card and uploads by HTTPS to this computer.

    python tools/pico_upload.py RPI_PICO_W.uf2 f9p.ubx --chain ecdsa

Fails unless ten files arrive in a row and whole, the card passes the checks of pico_logger.py, and 25 kB of the heap
stay free. Needs what that needs, and openssl.
"""

import argparse
import http.server
import ssl
import subprocess
import sys
import tempfile
import threading
from pathlib import Path

from pico_emulator import Job
from pico_logger import check_card, make_card, run_until_stopped

from slipwatch_host.cli import main as slipwatch

# The keys of root, intermediate and server, as large as those of Let's Encrypt.
CHAINS = {"rsa": ("4096", "2048", "2048"), "ecdsa": ("P-384", "P-384", "P-256")}
LEAST_FILES, LEAST_FREE_BYTES = 10, 25_000
_BOOT_S, _CLOSING_S = 8, 6
_AUTHORITY = """
[ca]
default_ca = any
[any]
database = index
serial = serial
new_certs_dir = .
default_md = sha256
policy = policy
[policy]
commonName = supplied
[authority]
basicConstraints = critical, CA:TRUE
[server]
subjectAltName = DNS:127.0.0.1, IP:127.0.0.1
"""


def make_chain(folder: Path, keys: tuple[str, ...]) -> ssl.SSLContext:
    """Writes root.pem. All are valid from 2000 on, since the board takes its date from the log."""

    def openssl(words: str) -> None:
        subprocess.run(["openssl", *words.split()], cwd=folder, check=True, capture_output=True)

    for name, content in (("ca.conf", _AUTHORITY), ("index", ""), ("serial", "01")):
        (folder / name).write_text(content, "utf-8")
    signer = "-selfsign -keyfile root.key"
    for name, key in zip(("root", "intermediate", "server"), keys, strict=True):
        kind = f"rsa:{key}" if key.isdigit() else f"ec -pkeyopt ec_paramgen_curve:{key}"
        openssl(f"req -newkey {kind} -nodes -keyout {name}.key -subj /CN={name} -out request")
        role = "server" if name == "server" else "authority"
        dates = "-startdate 20000101000000Z -enddate 20490101000000Z"
        openssl(f"ca -batch -notext -config ca.conf {signer} -extensions {role} {dates} -in request -out {name}.pem")
        signer = f"-cert {name}.pem -keyfile {name}.key"
    (folder / "chain.pem").write_bytes(
        (folder / "server.pem").read_bytes() + (folder / "intermediate.pem").read_bytes()
    )
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(folder / "chain.pem", folder / "server.key")
    return context


def start_server(context: ssl.SSLContext, attempts: list[tuple[str, bytes]]) -> int:
    """Returns its port. Each connection adds a name and a content to `attempts`, both empty if it failed."""

    class Handler(http.server.BaseHTTPRequestHandler):
        def setup(self) -> None:
            attempts.append(("", b""))
            self.request = context.wrap_socket(self.request, server_side=True)
            super().setup()

        def do_PUT(self) -> None:
            content = self.rfile.read(size := int(self.headers["Content-Length"]))
            if len(content) == size:
                attempts[-1] = (self.path.rpartition("/")[2], content)
                self.send_response_only(201)
                self.end_headers()

    server = http.server.HTTPServer(("127.0.0.1", 0), Handler)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    return server.server_port


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("firmware", type=Path, help="stock MicroPython for a Pico W (.uf2)")
    parser.add_argument("log", type=Path)
    parser.add_argument("--chain", choices=CHAINS, default="rsa")
    parser.add_argument("--baud", type=int, default=38400)
    parser.add_argument("--bytes", type=int, default=350_000, help="how much of the log; each minute makes three files")
    parser.add_argument("--flash-wait", type=int, default=0, metavar="CYCLES", help="as for pico_emulator.py")
    args = parser.parse_args()
    content = args.log.read_bytes()[: args.bytes]
    attempts: list[tuple[str, bytes]] = []
    with tempfile.TemporaryDirectory() as scratch:
        image, uart, card, settings = (Path(scratch, name) for name in ("logger.uf2", "uart", "card", "settings"))
        uart.write_bytes(content)
        make_card(card)
        port = start_server(make_chain(Path(scratch), CHAINS[args.chain]), attempts)
        entries = [f"baud = {args.baud}", "rotate_minutes = 1", "status_seconds = 2", "wifi_name = any"]
        entries += ["upload_url = https://127.0.0.1/", "upload_ca = root.pem"]
        settings.write_text("\n".join([*entries, "light = none"]), "utf-8")  # the light hangs on the radio chip
        if slipwatch(["image", str(args.firmware), "-o", str(image), "--settings", str(settings)]):
            return 1
        end_s = _BOOT_S + 10 * len(content) / args.baud
        job = Job(uart=uart, card=card, net=port, flash_wait=args.flash_wait)
        free_bytes = min(
            run_until_stopped(image.read_bytes(), job._replace(interrupt=end_s, seconds=end_s + _CLOSING_S))
        )
        checks = check_card(card, content)
        stored = {path.name: path.read_bytes() for path in Path(scratch).glob("logs/[0-9]*/*")}
    if attempts and not attempts[-1][0]:  # the run ended in the middle of it
        attempts.pop()
    whole = all(stored.get(name) == sent for name, sent in attempts)
    checks[f"{len(attempts)} files uploaded in a row"] = whole and len(attempts) >= LEAST_FILES
    checks[f"{free_bytes} bytes of the heap free"] = free_bytes >= LEAST_FREE_BYTES
    for name, passed in checks.items():
        print(f"{'passed' if passed else 'FAILED'}: {name}")
    return 0 if all(checks.values()) else 1


if __name__ == "__main__":
    sys.exit(main())
