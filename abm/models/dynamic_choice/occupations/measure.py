"""A census of the people: the tallies from which `moments` computes every statistic."""

import numpy as np

from abm.arrays import Floats
from abm.compiled import compiled
from abm.models.dynamic_choice.mixing import GROUPS
from abm.models.dynamic_choice.occupations.glossary import LONGEST_SPELL
from abm.models.dynamic_choice.occupations.kernel import People

TALLIES = ("people", "spells", "newcomers", "scores")


@compiled
def count_people(
    people: People, points: int, scores: Floats, year: int
) -> tuple[Floats, Floats, Floats, Floats]:
    """The TALLIES, group by group."""
    counts, spells = np.zeros((GROUPS, 2, points)), np.zeros((GROUPS, 2, LONGEST_SPELL, 2))
    newcomers, tastes = np.zeros((GROUPS, 2)), np.zeros((GROUPS, 2))
    for k in range(len(people.occupation)):
        group, occupation = np.uint64(k) % np.uint64(GROUPS), people.occupation[k]
        counts[group, occupation, people.experience[k]] += 1
        tastes[group, occupation] += scores[people.rank[k]]
        if people.since[k] < year:
            spells[group, occupation, min(year - people.since[k], LONGEST_SPELL) - 1, 0] += 1
        elif people.born[k] < year:
            spells[group, 1 - occupation, people.last_spell[k] - 1, 1] += 1
        else:
            newcomers[group, occupation] += 1
    return counts, spells, newcomers, tastes
