# A two-loop self-energy with two masses, with up to three dots and numerators. Problem diamond2l of Vitaly
# Magerya's github.com/magv/ibp-benchmark.
name: F
loop_momenta: [l1, l2]
external_momenta: [q]

propagators:
  - (l1-l2)^2
  - l1^2 - ma2
  - l2^2 - ma2
  - (l1+q)^2 - mb2
  - (l2+q)^2 - mb2

kinematics:
  q*q: s

# The targets.
seeds:
  top: [1, 2, 3, 4, 5]
  numerators: [0, 3]
  dots: [0, 3]
