"""Torque, power and energy at a joint. Angles are in radians and everything else in SI units."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...engine import Error, positive, shown
from .agreement import reduction
from .arrays import Amount, PerChannel, alike, hertz, quotient, samples, single
from .signals import zero_lag
from .strides import each_stride


@dataclass(frozen=True, eq=False)
class PowerBreakdown:
    """Power at each sample, in W: `biological` is `total` less `device`."""

    total: np.ndarray
    device: np.ndarray
    biological: np.ndarray


@dataclass(frozen=True)
class AveragePower:
    """Positive and negative work over the whole time, in W, and their sum."""

    positive: PerChannel
    negative: PerChannel
    net: PerChannel


@dataclass(frozen=True)
class Effect:
    """A measure without and with stimulation, and the percentage by which it fell."""

    unstimulated: PerChannel
    stimulated: PerChannel
    reduction: PerChannel


@dataclass(frozen=True)
class StimulationEffect:
    """The motor's mean absolute `torque` (N·m) and mean positive `power` (W)."""

    torque: Effect
    power: Effect


def angular_velocity(angle: ArrayLike, rate: Amount, cutoff: Amount | None = 25) -> np.ndarray:
    """The angle's central difference per second, low-passed without lag unless `cutoff` is None."""
    velocity = np.gradient(samples(angle, "the angle", least=2), axis=0) * hertz(rate)
    return velocity if cutoff is None else zero_lag(velocity, rate, cutoff)


def joint_power(torque: ArrayLike, velocity: ArrayLike) -> np.ndarray:
    """Torque (N·m) times angular velocity (rad/s), both positive in the same direction."""
    moment, speed = alike(torque=torque, velocity=velocity)
    return moment * speed


def power_breakdown(total: ArrayLike, device: ArrayLike, velocity: ArrayLike) -> PowerBreakdown:
    """Power from the `total` joint torque, as inverse dynamics gives it, and the `device`'s."""
    whole, part = joint_power(total, velocity), joint_power(device, velocity)
    return PowerBreakdown(whole, part, whole - part)


def average_power(
    power: ArrayLike, strikes: ArrayLike | None = None, last: int | None = None
) -> AveragePower:
    """Work over time: in each stride and then averaged, or else over the whole signal."""
    parts = [samples(power, "the power")] if strikes is None else each_stride(power, strikes, last)
    above = np.mean([np.maximum(part, 0).mean(axis=0) for part in parts], axis=0)
    below = np.mean([np.minimum(part, 0).mean(axis=0) for part in parts], axis=0)
    return AveragePower(above, below, above + below)


def moment_arm(angle: ArrayLike, proximal: Amount, distal: Amount) -> np.ndarray:
    """The lever, in m, of a straight actuator whose ends lie these distances from the joint.

    `angle` is between the lines from the joint to the two ends.
    """
    a, b = positive(proximal, "m", "proximal"), positive(distal, "m", "distal")
    between = samples(angle, "the angle")
    return quotient(a * b * np.sin(between), np.sqrt(a * a + b * b - 2 * a * b * np.cos(between)))


def actuator_torque(
    force: ArrayLike, arm: Any, rate: Amount, cutoff: Amount | None = 25
) -> np.ndarray:
    """A load cell's force (N), low-passed without lag, times a fixed or changing moment arm (m)."""
    pull = samples(force, "the force") if cutoff is None else zero_lag(force, rate, cutoff)
    lever = positive(arm, "m", "the arm") if np.isscalar(arm) else alike(force=pull, arm=arm)[1]
    return pull * lever


def harvested_energy(power: ArrayLike, rate: Amount, efficiency: float = 1.0) -> PerChannel:
    """The energy, in J, that a device took from the joint, times `efficiency`.

    `power` is what the device does to the joint, so only its negative part counts.
    """
    if not 0 < efficiency <= 1:
        raise Error(f"the efficiency must be above 0 and at most 1, not {shown(efficiency)}.")
    taken = np.maximum(-samples(power, "the power"), 0)
    return efficiency * taken.sum(axis=0) / hertz(rate)


def torque_fraction(
    device: ArrayLike, total: ArrayLike, during: ArrayLike | None = None
) -> PerChannel:
    """∫|device| / ∫|total| torque, over the samples at which `during` is on, or else all."""
    part, whole = alike(device=device, total=total)
    chosen = _mask(during, "during", len(part))
    return quotient(np.abs(part[chosen]).sum(axis=0), np.abs(whole[chosen]).sum(axis=0))


def stimulation_effect(
    torque: ArrayLike, velocity: ArrayLike, stimulated: ArrayLike, during: ArrayLike | None = None
) -> StimulationEffect:
    """A motor's load with and without stimulation, as Ha (2015) tabulates it.

    `stimulated` is on throughout each stimulated step; `during` picks a phase, such as the swing.
    """
    power = np.maximum(joint_power(torque, velocity), 0)
    on, chosen = _mask(stimulated, "stimulated", len(power)), _mask(during, "during", len(power))
    if not (chosen & on).any() or not (chosen & ~on).any():
        raise Error("the comparison needs samples both with and without stimulation.")

    def effect(load: np.ndarray) -> Effect:
        before, after = load[chosen & ~on], load[chosen & on]
        return Effect(before.mean(axis=0), after.mean(axis=0), reduction(before, after))

    return StimulationEffect(effect(np.abs(samples(torque, "torque"))), effect(power))


def _mask(signal: ArrayLike | None, name: str, length: int) -> np.ndarray:
    on = np.ones(length, bool) if signal is None else single(signal, name) >= 0.5
    if len(on) != length:
        raise Error(f"{name} has {len(on)} samples and the torque {length}. Give one for each.")
    return on
