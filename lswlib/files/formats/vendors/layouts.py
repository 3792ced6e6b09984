"""Reading an HDF5 file by its vendor's layout or, if it has none, by searching it."""

from pathlib import Path

from lswlib.files.accounts.account import Account
from lswlib.files.containers import hdf5
from lswlib.files.containers.search import accounts_in
from lswlib.files.formats.vendors import dasdae, febus, one_array, optodas, prodml
from lswlib.files.options import ReadOptions

_READERS = (
    prodml.read_prodml,
    optodas.read_optodas,
    febus.read_febus,
    dasdae.read_dasdae,
    one_array.read_terra15,
    one_array.read_ap_sensing,
    one_array.read_silixa,
    one_array.read_neubrex,
    one_array.read_uptech,
    one_array.read_gdr,
)


def read_hdf5(path: Path, options: ReadOptions) -> list[Account]:
    with hdf5.open_file(path) as file:
        for read in _READERS:
            if accounts := read(file):
                return accounts
        container = hdf5.container_of(file)
    return accounts_in(container, options)
