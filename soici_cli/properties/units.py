"""The constants that turn atomic units into those of the laboratory (CODATA, through SciPy)."""

from scipy import constants

HARTREE_IN_CM = constants.value("hartree-inverse meter relationship") / 100
KELVIN = constants.value("kelvin-hartree relationship")
TIME_IN_SECONDS = constants.value("atomic unit of time")
FINE_STRUCTURE = constants.fine_structure
ELECTRON_G = -constants.value("electron g factor")

_BOHR_MAGNETON = constants.value("Bohr magneton")
_HARTREE = constants.value("Hartree energy")
# μB times one tesla, in Eh.
TESLA = _BOHR_MAGNETON / _HARTREE
# N_A μB² / Eh in cm³/mol (cgs-emu): 1 J/T² is 0.1 cm³.
MOLAR_SUSCEPTIBILITY = 0.1 * constants.Avogadro * _BOHR_MAGNETON**2 / _HARTREE
