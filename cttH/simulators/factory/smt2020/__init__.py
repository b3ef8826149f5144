"""The SMT2020 testbed (Kopp, Hassoun, Kalir and Mönch 2020), as AutoSched tables."""

from cttH.simulators.factory.smt2020.plant import read_smt2020

__all__ = ["read_smt2020"]
