"""Bytes to text, whatever saved them."""

import codecs
import locale
import re
from collections.abc import Iterator
from contextlib import nullcontext, suppress
from pathlib import Path

from geoump.errors import InputError, silenced, warn

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "gb18030", "cp949", "cp950"]
_LATIN_SCRIPTS = ["cp1252", "cp1250", "mac_roman", "cp850"]
_LONGEST_CELL_LINES = 100
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_WESTERN = re.compile("[àáâãäåæçèéêëìíîïñòóôõöøùúûüßœÀÁÂÃÄÅÆÇÈÉÊÍÎÑÓÔÖØÚÜ°ºª´’‘“”–—…€£µ±×·©®™«»½¼²\xa0]")  # noqa: RUF001


def read_text(path: Path) -> str:
    """The file's text, with plain line ends."""
    return _plain(_decoded(path.read_bytes(), path.name), path)


def text_parts(path: Path, size: int) -> Iterator[str]:
    """The same in parts of about this many characters, which end with a line and outside any quotes."""
    with path.open("rb") as file:
        wide = _wide_encoding(file.read(4000))
    # Latin-1 hands the bytes on as they are.
    with path.open(encoding=wide or "latin-1", errors="replace", newline="") as file:
        is_told = False
        while lines := file.readlines(size):
            quotes = sum(line.count('"') for line in lines)
            for _ in range(_LONGEST_CELL_LINES):
                if quotes % 2:
                    lines.append(file.readline())
                    quotes += lines[-1].count('"')
            text = "".join(lines)
            if not (wide or text.isascii()):
                with silenced() if is_told else nullcontext():
                    text, is_told = _decoded(text.encode("latin-1"), path.name), True
            yield _plain(text, path)


def _plain(text: str, path: Path) -> str:
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if text.count("\0") > len(text) / 20 or re.search("[\x01-\x08]", text[:4000]):
        raise InputError(
            f"{path.name} is neither text nor a format that geoump reads. Save it as CSV, xlsx or GeoPackage."
        )
    text = text.replace("\0", "")  # fixed-width exports pad with it
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text


def _decoded(content: bytes, name: str) -> str:
    if wide := _wide_encoding(content):
        try:
            return content.decode(wide)
        except UnicodeDecodeError:
            raise InputError(f"{name} is cut short or damaged. Save it again, as UTF-8.") from None
    try:
        return content.decode("utf-8")
    except UnicodeDecodeError:
        if re.search(rb"[\x01-\x08]", content[:4000]):
            return content.decode("latin-1")  # no text at all
    if declared := re.match(rb"""\s*<\?xml[^>]*encoding=["']([\w-]+)""", content):
        with suppress(LookupError, UnicodeDecodeError):
            return content.decode(declared[1].decode("ascii"))
    lines = b"\n".join(re.findall(rb"[^\r\n\x80-\xff]{0,40}[\x80-\xff][^\r\n]{0,200}", content[:2_000_000]))
    text = content.decode("utf-8", "surrogateescape")
    sample = lines.decode("utf-8", "replace")
    if content.startswith(codecs.BOM_UTF8) or _non_ascii(sample) >= 2 * sample.count("\ufffd"):
        # UTF-8 with a few bytes pasted in from elsewhere.
        encoding = "UTF-8 mixed with cp1252"
        text = _STRAY_BYTE.sub(lambda byte: bytes([ord(byte[0]) - 0xDC00]).decode("cp1252", "replace"), text)
    else:
        encoding = _code_page(lines[:50_000])
        text = content.decode(encoding, "replace")
    word = re.search(r"\w{0,15}[^\x00-\x7f\ufeff]+\w{0,15}", text[:2_000_000])
    example = f", which gives {word[0][:40]!r}" if word else ""
    warn(f"{name} is not UTF-8, and was read as {encoding}{example}. If that is wrong, save it as UTF-8.")
    return text


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero half of every digit and separator.
    even, odd = content[:4000:2].count(0), content[1:4000:2].count(0)
    if max(even, odd) > len(content[:4000]) / 5 and min(even, odd) < max(even, odd) / 10:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _non_ascii(text: str) -> int:
    return len(text) - len(text.encode("ascii", "ignore"))


def _code_page(sample: bytes) -> str:
    """Statistics misjudge a few accents, so they decide only where the commonest code page reads badly."""
    from charset_normalizer import from_bytes

    with suppress(LookupError, UnicodeDecodeError):
        # On Windows, the user's own code page is the likeliest.
        if (own := locale.getencoding()) != "cp1252" and own.startswith("cp"):
            sample.decode(own)
            return own
    western = sample.decode("cp1252", "replace")
    in_runs = sum(map(len, re.findall(rb"[\x80-\xff]{3,}", sample))) > _non_ascii(western) / 3
    if not in_runs and len(_WESTERN.findall(western)) >= 0.9 * _non_ascii(western):
        return "cp1252"
    words = b" ".join(re.findall(rb"[A-Za-z]*[\x80-\xff][\x40-\x7b\x80-\xff]*", sample))
    best = from_bytes(
        words, cp_isolation=_OTHER_SCRIPTS if in_runs else _LATIN_SCRIPTS + _OTHER_SCRIPTS
    ).best()
    return best.encoding if best else "cp1252"
