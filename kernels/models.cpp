// core/models: motion.py, planar.py, spatial.py and strapdown.py
#include "binding.hpp"
#include "rotation.hpp"

namespace {

using namespace rotation;

constexpr Index kPosition = 0, kAttitude = 3, kVelocity = 6, kRates = 9, kForce = 12, kStrapdown = 15;

Floats identities(Index count, Index size) {
  Floats stack = Floats::zeros({count, size, size});
  for (Index at = 0; at < count; ++at) {
    for (Index i = 0; i < size; ++i) stack.row(at)[i * size + i] = 1;
  }
  return stack;
}

// Either argument may be one state beside a stack of them.
template <class Function>
Floats pairwise(const Floats &first, const Floats &second, Index least, Function function) {
  Index size = first.length(-1);
  need(size >= least && second.length(-1) == size);
  const Floats &larger = std::pair(first.size, first.rank()) < std::pair(second.size, second.rank()) ? second : first;
  Floats out = larger.stacked_alike(0, {});
  Index count = out.size / size, first_step = first.step(count, size), second_step = second.step(count, size);
  for (Index at = 0; at < count; ++at)
    function(&out[at * size], &first[at * first_step], &second[at * second_step], size);
  return out;
}

Floats wrapped_minus(const Floats &states, const Floats &origins, const Indices &angles) {
  return pairwise(states, origins, 1, [&](double *step, const double *state, const double *origin, Index size) {
    for (Index i = 0; i < size; ++i) step[i] = state[i] - origin[i];
    for (Index i : angles) step[i] = wrap_angle(step[within(i, size)]);
  });
}
KERNEL(wrapped_minus);

Object planar_coast(const Floats &states, double period, const Floats &process_noise) {
  Index count = states.length();
  states.expect({count, 6});
  process_noise.expect({6, 6});
  Floats moved = states.copy(), jacobians = identities(count, 6), noises = Floats::empty({count, 6, 6});
  Scratch scratch;
  for (Index at = 0; at < count; ++at) {
    double *state = moved.row(at), *slopes = jacobians.row(at), turn = state[5] * period;
    double cos = period * std::cos(state[2] + turn / 2), sin = period * std::sin(state[2] + turn / 2);
    double x = cos * state[3] - sin * state[4], y = cos * state[4] + sin * state[3];
    slopes[2] = -y, slopes[3] = cos, slopes[4] = -sin, slopes[5] = -0.5 * period * y;
    slopes[8] = x, slopes[9] = sin, slopes[10] = cos, slopes[11] = 0.5 * period * x, slopes[17] = period;
    state[0] += x, state[1] += y, state[2] += turn;
    for (Index i = 0; i < 36; ++i) noises.row(at)[i] = period * process_noise[i];
    transform_block(noises.row(at), 6, 0, 3, 0, 6, slopes, scratch);
  }
  return several(moved, jacobians, noises);
}
KERNEL(planar_coast);

void add_step(double *moved, const double *state, const double *step, Index size) {
  Vector angles = angles_of(exp(Vector::at(step + kAttitude)) * matrix_of(Vector::at(state + kAttitude)));
  for (Index i = 0; i < size; ++i) moved[i] = state[i] + step[i];
  angles.put(moved + kAttitude);
}

Floats spatial_plus(const Floats &states, const Floats &steps) { return pairwise(states, steps, kVelocity, add_step); }
KERNEL(spatial_plus);

Floats spatial_minus(const Floats &states, const Floats &origins) {
  const double *last = nullptr;
  Matrix back;
  return pairwise(states, origins, kVelocity, [&](double *step, const double *state, const double *origin, Index size) {
    if (std::exchange(last, origin) != origin) back = matrix_of(Vector::at(origin + kAttitude)).transposed();
    for (Index i = 0; i < size; ++i) step[i] = state[i] - origin[i];
    log(matrix_of(Vector::at(state + kAttitude)) * back).put(step + kAttitude);
  });
}
KERNEL(spatial_minus);

Object coast(const Floats &states, double period) {
  Index count = states.length(), size = states.length(-1);
  need(states.rank() == 2 && size >= kForce);
  Floats moved = states.copy(), jacobians = identities(count, size);
  for (Index at = 0; at < count; ++at) {
    double *state = moved.row(at), *position = jacobians.row(at), *attitude = position + kAttitude * size;
    auto [half, slope] = exp_and_jacobian(Vector::at(state + kRates) * (period / 2));
    Matrix start = matrix_of(Vector::at(state + kAttitude)), midway = start * half,
           early = start * slope * (period / 2);
    Vector step = midway * Vector::at(state + kVelocity) * period;
    (Vector::at(state) + step).put(state);
    angles_of(midway * half).put(state + kAttitude);
    Matrix swing = skew(step * -1);
    swing.put(position + kAttitude, size);
    (midway * period).put(position + kVelocity, size);
    (swing * early).put(position + kRates, size);
    (early + midway * slope * (period / 2)).put(attitude + kRates, size);
  }
  return several(moved, jacobians);
}
KERNEL(coast);

Object propel(const Floats &states, double period, const std::tuple<bool, bool, bool> &driven, double gravity) {
  constexpr Index size = kStrapdown;
  Index count = states.length();
  states.expect({count, size});
  Floats moved = states.copy(), jacobians = identities(count, size);
  auto [x, y, z] = driven;
  Vector fall{0, 0, -period * gravity};
  for (Index at = 0; at < count; ++at) {
    double *state = moved.row(at), *position = jacobians.row(at), *velocity = position + kVelocity * size;
    auto [half, half_slope] = exp_and_jacobian(Vector::at(state + kRates) * (period / 2));
    Matrix start = matrix_of(Vector::at(state + kAttitude)), whole = half * half, slope = half_slope * (period / 2);
    Matrix turning = slope + half * slope, back = whole.transposed(), ending = start * whole, spin = start * turning;
    Vector before = Vector::at(state + kVelocity), push = half * Vector::at(state + kForce) * period;
    Vector reached = before + push + start.transposed() * fall, turned = back * reached;
    Vector speeds{x ? turned.x : before.x, y ? turned.y : before.y, z ? turned.z : before.z};
    Vector after = ending * speeds, step = (start * before + after) * (period / 2);
    Matrix none{}, half_start = start * (period / 2);
    std::tuple<Index, Matrix, Matrix> blocks[] = {
        {kAttitude, start.transposed() * skew(fall), none - skew(step)},
        {kVelocity, kIdentity, half_start},
        {kRates, skew(reached) * turning - skew(push) * slope, none - skew(after) * spin * (period / 2)},
        {kForce, half * period, none},
    };
    for (auto &[column, of_speeds, of_position] : blocks) {
      Matrix pushed = back * of_speeds, kept = Matrix::at(velocity + column, size);
      Matrix block{x ? pushed.x : kept.x, y ? pushed.y : kept.y, z ? pushed.z : kept.z};
      block.put(velocity + column, size);
      (ending * block * (period / 2) + of_position).put(position + column, size);
    }
    spin.put(position + kAttitude * size + kRates, size);
    (Vector::at(state + kPosition) + step).put(state + kPosition);
    angles_of(ending).put(state + kAttitude);
    speeds.put(state + kVelocity);
  }
  return several(moved, jacobians);
}
KERNEL(propel);

Object corrected(const Floats &states, const Floats &steps, bool anchored) {
  Index count = states.length();
  states.expect({count, kStrapdown});
  steps.expect({count, kStrapdown});
  Floats moved = Floats::empty({count, kStrapdown}), jacobians = identities(count, 6);
  for (Index at = 0; at < count; ++at) {
    const double *state = states.row(at), *step = steps.row(at);
    add_step(moved.row(at), state, step, kStrapdown);
    Matrix turn = exp({0, 0, step[kAttitude + 2]});
    turn.put(jacobians.row(at), 6);
    if (anchored) {
      Matrix start = matrix_of(Vector::at(state + kAttitude));
      Matrix back = matrix_of(Vector::at(moved.row(at) + kAttitude)).transposed();
      Vector before = start * Vector::at(state + kVelocity);
      Vector after = before + start * Vector::at(step + kVelocity) + Vector::at(step + kAttitude).cross(before);
      (back * after).put(moved.row(at) + kVelocity);
      (back * (skew(after) * turn - skew(before))).put(jacobians.row(at) + 18, 6);
      (back * start).put(jacobians.row(at) + 21, 6);
    }
  }
  return several(moved, jacobians);
}
KERNEL(corrected);

// hypotheses/alignment.py
void add_curvature(const Floats &means, Changed &covariances, bool anchored, double period) {
  Index count = means.length(), size = means.length(1);
  need(size >= kStrapdown);
  covariances.expect({count, size, size});
  double seconds = TUNED(CURVATURE_SECONDS);
  for (Index at = 0; at < count; ++at) {
    auto variance = [&](Index i) -> double & { return covariances.row(at)[i * size + i]; };
    double tilt = variance(kAttitude) + variance(kAttitude + 1),
           yaw = std::min(variance(kAttitude + 2), 1.0) * anchored;
    Vector force = matrix_of(Vector::at(means.row(at) + kAttitude)) * Vector::at(means.row(at) + kForce);
    double added = square(force.z) * tilt * (tilt + yaw) / 4 + (square(force.x) + square(force.y)) * yaw * yaw / 2;
    for (Index i = kVelocity; i < kRates; ++i) variance(i) += added * period * seconds;
  }
}
KERNEL(add_curvature);

}  // namespace
