"""One fold of the cross-validation. Everything in it is learned from its own training blocks."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from ..arrays import Array
from ..koopman.curves import Curves
from ..koopman.dynamics import Dynamics
from ..koopman.memory import Memory
from ..koopman.plane import Plane
from ..vehicle import Vehicle
from .data.episodes import Block, as_episodes, joined, steps, thin, trimmed
from .data.splits import Split
from .data.windows import Windows
from .dictionary import products, random_nodes
from .dictionary.input_curves import learn_curves
from .dictionary.recipe import Recipe
from .fit.finishing import finished
from .fit.multi_step import MultiStep
from .fit.stepwise import Stepwise
from .fit.terms import Terms
from .preprocess.body_axes import in_body_axes
from .preprocess.coordinates import Coordinates
from .preprocess.delay import delay_estimates
from .preprocess.input_subspace import idle_directions

SEARCH_STEPS = 16_000  # that a trial fit reads
SEARCH_WINDOWS = 200
HELD_OUT_WINDOWS = 300  # over all the folds
ROUNDS = 8  # of the multi-step fit


class Fold:
    """Holds one `group` of blocks out, and follows any recipe on the rest."""

    def __init__(
        self, vehicle: Vehicle, split: Split, group: Sequence[Block], seed: int, excited: Array | None = None
    ) -> None:
        self._excited = np.zeros(len(vehicle.inputs), bool) if excited is None else excited
        self.vehicle, self.horizon, self.seed = vehicle, split.horizon, seed
        self.invariant = np.array([state.invariant for state in vehicle.states])
        self.wraps = np.array([state.wraps for state in vehicle.states])
        self.plane = Plane(*vehicle.plane_states) if vehicle.plane else None
        training = split.training(group)
        turned = dict(zip(split.blocks, in_body_axes(split.blocks, self.plane, training), strict=True))
        self.blocks, self.training = list(turned.values()), [turned[block] for block in training]
        self._reserved = [turned[block] for block in split.reserved]
        self.others = [turned[block] for block in group if block not in training] + self._reserved
        self._sample = thin(self.training, SEARCH_STEPS)
        self._idle = idle_directions(vehicle, as_episodes(self.training), self._excited)
        self._straight = Coordinates(Curves.straight(len(vehicle.inputs)), self._idle, self.training)
        self.delays = delay_estimates(vehicle, self._straight(self._sample))
        # Until a delay has passed, commands from before the episode act.
        held_out = [turned[block] for block in group]
        late = [block for block in trimmed(held_out, max(self.delays)) if len(block) >= self.horizon]
        self._held_out, self._most = late or held_out, HELD_OUT_WINDOWS // len(split.held_out)
        self._terms: dict[Recipe, Terms] = {}

    @cached_property
    def curved(self) -> Coordinates:
        """The coordinates with input curves. Those are straight if the data can show none."""
        found = learn_curves(self.vehicle, as_episodes(self._sample), set(self.delays), self._idle, self._excited)
        return Coordinates(found, self._idle, self.training)

    def coordinates(self, recipe: Recipe) -> Coordinates:
        return self.curved if recipe.curves else self._straight

    def memory(self, recipe: Recipe) -> Memory:
        sizes = len(self.vehicle.states), len(self.vehicle.inputs)
        return Memory(*sizes, recipe.input_lags, recipe.state_lags, self.delays[recipe.delay])

    def held_out(self, recipe: Recipe) -> Windows:
        """Return the held-out windows, which are the same stretches of time for every recipe."""
        return Windows.cut(self.coordinates(recipe)(self._held_out), self.memory(recipe), self.horizon, self._most)

    def reserved(self, recipe: Recipe) -> Windows | None:
        """Return the windows that have no say in any fit or choice, if the recording can spare some."""
        late = [block for block in trimmed(self._reserved, max(self.delays)) if len(block) >= self.horizon]
        return (
            Windows.cut(self.coordinates(recipe)(late), self.memory(recipe), self.horizon, self._most) if late else None
        )

    def familiar(self, windows: Windows) -> Array:
        """Mark the windows of straight inputs that stay within the range of the training blocks' inputs."""
        seen = np.vstack([episode.inputs for episode in as_episodes(self._straight(self.training))])
        beyond = np.maximum(seen.min(axis=0) - windows.inputs, windows.inputs - seen.max(axis=0))
        return np.max(beyond - 1e-9 * (1 + np.abs(seen).max(axis=0)), axis=(1, 2)) <= 0

    def follow(self, recipe: Recipe) -> Dynamics:
        """Fit a recipe to the training blocks."""
        stepwise = self.stepwise(recipe, self._sample)
        self._terms[recipe] = (self._fit if recipe.multi_step else self.least_squares)(recipe, stepwise)
        return finished(self._terms[recipe].dynamics, stepwise.data)

    def terms(self, recipe: Recipe) -> Terms:
        """Return the terms of a recipe that has been followed."""
        return self._terms[recipe]

    def stepwise(self, recipe: Recipe, blocks: Sequence[Block]) -> Stepwise:
        return Stepwise(self.coordinates(recipe)(blocks), self.memory(recipe), self.invariant, self.wraps)

    def multi_step(self, recipe: Recipe, blocks: Sequence[Block], most: int = SEARCH_WINDOWS) -> MultiStep:
        memory = self.memory(recipe)
        runs = joined(self.coordinates(recipe)(blocks), memory.delay)
        windows = Windows.cut(runs, memory, min(self.horizon, max(map(len, runs))), min(most, 1 + steps(runs) // 4))
        return MultiStep(windows, steps(runs))

    def least_squares(self, recipe: Recipe, stepwise: Stepwise) -> Terms:
        """Fit a recipe to single steps, as the paper does: every term and every node is in every equation."""
        terms = stepwise.dense()
        if not recipe.node_batches:
            return terms
        features, rng = random_nodes.dense_features(recipe.node_batches), np.random.default_rng(self.seed)
        return stepwise.filled(self._with_nodes(terms, stepwise, features, rng), self.vehicle.model.ridge)

    def _fit(self, recipe: Recipe, stepwise: Stepwise) -> Terms:
        fitter = self.multi_step(recipe, self._sample)
        if recipe.node_batches:
            fewer = self._terms[replace(recipe, node_batches=recipe.node_batches - 1)]
            rng = np.random.default_rng([self.seed, recipe.node_batches])
            offered = self._with_nodes(fewer, stepwise, random_nodes.POOL, rng)
            nodes = offered.random[:, None] | np.zeros_like(offered.used)
            terms = stepwise.proposed(offered, nodes, random_nodes.PER_STATE, prune=False)
            return fitter.fit([terms, *stepwise.starts(terms)], ROUNDS, prune=True)
        offered = stepwise.dense()
        if recipe.products:
            rest = np.array([signal.rest for signal in self.vehicle.inputs])
            offered = offered.widened(products.with_products(stepwise, rest, recipe.products, recipe.minor_states))
        nodes = np.outer(offered.nodes, ~np.isin(np.arange(len(self.invariant)), recipe.linear_states))
        starts = stepwise.starts(stepwise.proposed(offered, nodes, products.PER_STATE, prune=True))
        # Drag that settles within a step is true of the differential equation, and unstable as a step of the model.
        if (unstable := products.own_powers(offered) & (stepwise.stiffness(starts[0]) > 2)).any():
            starts = stepwise.starts(stepwise.proposed(offered, nodes & ~unstable, products.PER_STATE, prune=True))
        return fitter.fit(starts, ROUNDS, prune=True)

    def _with_nodes(self, terms: Terms, stepwise: Stepwise, features: int, rng: np.random.Generator) -> Terms:
        settings = self.vehicle.model
        lifting = replace(terms.lifting, activation=settings.activation or random_nodes.ACTIVATION)
        enhancements = features // random_nodes.FEATURES_EACH * (settings.enhancement_nodes is None)
        return terms.widened(random_nodes.with_nodes(lifting, stepwise.data.augmented, features, enhancements, rng))
