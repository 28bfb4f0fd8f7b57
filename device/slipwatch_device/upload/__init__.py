"""Store and forward by HTTP PUT. docs/logger.md describes it."""

_HOST_LETTERS = "abcdefghijklmnopqrstuvwxyz0123456789-._"
_PATH_LETTERS = _HOST_LETTERS + "/~%+,=:@"


def split_url(url: str) -> "tuple[bool, str, int, str]":
    """Whether it is https, the host, the port, and the path with a slash at each end and no query.

    The ValueError does not quote the URL, into which a secret may have been put.
    """
    parts = url.split("?")[0].rstrip("/").split("/", 3) + [""]
    sendable = all("!" <= letter <= "~" and letter != "#" for letter in url)
    if sendable and len(parts) > 3 and parts[0].lower() in ("http:", "https:") and not parts[1]:
        secure = parts[0].lower() == "https:"
        address = parts[2].lower().split(":", 1) + ["443" if secure else "80"]
        host, port, path = address[0], address[1], parts[3]
        plain = not (host.strip(_HOST_LETTERS) or port.strip("0123456789") or path.lower().strip(_PATH_LETTERS))
        if plain and port and 0 < int(port) < 65536 and all(0 < len(label) < 64 for label in host.split(".")):
            return secure, host, int(port), "/%s/" % path if path else "/"
    raise ValueError("upload_url must look like https://host[:port]/folder[?query], with no user, # or spaces")
