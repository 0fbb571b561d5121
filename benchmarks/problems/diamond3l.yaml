# A three-loop self-energy with two masses, with up to one dot and two numerators. Problem diamond3l of
# Vitaly Magerya's github.com/magv/ibp-benchmark.
name: F
loop_momenta: [l1, l2, l3]
external_momenta: [q]

propagators:
  - (l1-l2)^2
  - (l2-l3)^2
  - l1^2 - ma2
  - l2^2 - ma2
  - l3^2 - ma2
  - (l1+q)^2 - mb2
  - (l2+q)^2 - mb2
  - (l3+q)^2 - mb2
  # numerators only
  - (l1-l3)^2

kinematics:
  q*q: s

# The targets.
seeds:
  top: [1, 2, 3, 4, 5, 6, 7, 8]
  numerators: [0, 2]
  dots: [0, 1]
