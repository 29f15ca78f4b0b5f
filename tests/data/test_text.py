import pytest

from vppsim.data.text import read_text
from vppsim.errors import InputError

WESTERN = "name: Søndervig – café\nprice: 12 €\n"


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends_give_the_same_text(write, encoding, line_end):
    assert read_text(write(WESTERN.replace("\n", line_end), encoding)) == WESTERN


def test_a_cyrillic_code_page_is_recognised(write):
    text = "# Цена электроэнергии на рынке на сутки вперёд, по часам\nзона: Европейская часть\n"
    assert read_text(write(text, "cp1251")) == text


def test_a_stray_byte_does_not_garble_the_other_accents(write):
    with pytest.raises(InputError, match="line 3"):
        read_text(write(WESTERN.encode() + b"caf\xe9\n"))


def test_what_is_not_a_text_file_is_refused(write, tmp_path):
    with pytest.raises(InputError, match="not a text file"):
        read_text(write(bytes(range(256)) * 4))
    with pytest.raises(InputError, match="is a folder"):
        read_text(tmp_path)
    with pytest.raises(InputError, match="Did you mean 'download'"):
        read_text(tmp_path / "downlod")
    with pytest.raises(InputError, match="larger than the limit"):
        read_text(write("abc"), max_bytes=2)
