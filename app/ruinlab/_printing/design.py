"""A study's scenarios in words. What varies is judged on the whole study, never on a part."""

from functools import cached_property

import pandas as pd

from ruinlab_scheduler import Reader

from .._formats import as_words, clipped


class Design:
    def __init__(self, reader: Reader) -> None:
        self.values = pd.DataFrame(reader.design()).set_index("scenario")
        """Each scenario's simulator and parameters, by its ID and in the study's order."""
        self.words = as_words(self.values, self.values.columns)
        self.components = {each.id: each.simulator for each in reader.scenarios}
        counts = self.words.groupby("simulator", sort=False).nunique()
        self._varied = {label: row.index[row > 1].tolist() for label, row in counts.iterrows()}
        named = ["simulator"] if len(counts) > 1 else []
        self.varying: list[str] = [*named, *counts.columns[(counts > 1).any().to_numpy()]]
        """The columns that tell scenarios apart."""

    @property
    def constants(self) -> str:
        """What all scenarios share."""
        shared = self.words.columns[self.words.nunique() == 1]
        return in_words({name: self.words[name].iloc[0] for name in shared}, most=40)

    def title(self, scenario: str) -> str:
        words = self._records[scenario]
        varied = self._varied[label := words["simulator"]]
        named = [label] if len(self._varied) > 1 or not varied else []
        return joined(*named, in_words({name: words[name] for name in varied}))

    def levels(self) -> dict[str, dict[str, list[str]]]:
        """For each simulator's label, the values of each parameter that it has."""
        groups = self.words.groupby("simulator", sort=False)
        return {
            str(label): {str(n): v.unique().tolist() for n, v in part.items() if (v != "").any()}
            for label, part in groups
        }

    @cached_property
    def _records(self) -> dict[str, dict[str, str]]:
        return self.words.to_dict("index")  # type: ignore[return-value]


def in_words(words: dict[str, str], most: int = 1000) -> str:
    return ", ".join(f"{name} = {clipped(text, most)}" for name, text in words.items() if text)


def joined(*parts: str) -> str:
    return ", ".join(filter(None, parts))
