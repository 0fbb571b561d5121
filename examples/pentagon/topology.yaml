# The massless one-loop pentagon, with the settings of section 7 of hep-ph/0404258.
templates:
  - nu1*s12*V(nu1+1,nu2,nu3,nu4,nu5) + nu5*s34*V(nu1,nu2,nu3,nu4,nu5+1)
    + (d-nu1-nu2-2*nu3-nu4-nu5)*V(nu1,nu2,nu3,nu4,nu5)
    - nu1*V(nu1+1,nu2,nu3-1,nu4,nu5) - nu2*V(nu1,nu2+1,nu3-1,nu4,nu5)
    - nu4*V(nu1,nu2,nu3-1,nu4+1,nu5) - nu5*V(nu1,nu2,nu3-1,nu4,nu5+1)
  - nu2*s23*V(nu1,nu2+1,nu3,nu4,nu5) + nu1*s45*V(nu1+1,nu2,nu3,nu4,nu5)
    + (d-nu1-nu2-nu3-2*nu4-nu5)*V(nu1,nu2,nu3,nu4,nu5)
    - nu1*V(nu1+1,nu2,nu3,nu4-1,nu5) - nu2*V(nu1,nu2+1,nu3,nu4-1,nu5)
    - nu3*V(nu1,nu2,nu3+1,nu4-1,nu5) - nu5*V(nu1,nu2,nu3,nu4-1,nu5+1)
  - nu3*s34*V(nu1,nu2,nu3+1,nu4,nu5) + nu2*s51*V(nu1,nu2+1,nu3,nu4,nu5)
    + (d-nu1-nu2-nu3-nu4-2*nu5)*V(nu1,nu2,nu3,nu4,nu5)
    - nu1*V(nu1+1,nu2,nu3,nu4,nu5-1) - nu2*V(nu1,nu2+1,nu3,nu4,nu5-1)
    - nu3*V(nu1,nu2,nu3+1,nu4,nu5-1) - nu4*V(nu1,nu2,nu3,nu4+1,nu5-1)
  - nu4*s45*V(nu1,nu2,nu3,nu4+1,nu5) + nu3*s12*V(nu1,nu2,nu3+1,nu4,nu5)
    + (d-2*nu1-nu2-nu3-nu4-nu5)*V(nu1,nu2,nu3,nu4,nu5)
    - nu2*V(nu1-1,nu2+1,nu3,nu4,nu5) - nu3*V(nu1-1,nu2,nu3+1,nu4,nu5)
    - nu4*V(nu1-1,nu2,nu3,nu4+1,nu5) - nu5*V(nu1-1,nu2,nu3,nu4,nu5+1)
  - nu5*s51*V(nu1,nu2,nu3,nu4,nu5+1) + nu4*s23*V(nu1,nu2,nu3,nu4+1,nu5)
    + (d-nu1-2*nu2-nu3-nu4-nu5)*V(nu1,nu2,nu3,nu4,nu5)
    - nu1*V(nu1+1,nu2-1,nu3,nu4,nu5) - nu3*V(nu1,nu2-1,nu3+1,nu4,nu5)
    - nu4*V(nu1,nu2-1,nu3,nu4+1,nu5) - nu5*V(nu1,nu2-1,nu3,nu4,nu5+1)
zero_conditions:  # three adjacent lines are absent
  - theta(nu1) + theta(nu2) + theta(nu3) = 0
  - theta(nu2) + theta(nu3) + theta(nu4) = 0
  - theta(nu3) + theta(nu4) + theta(nu5) = 0
  - theta(nu4) + theta(nu5) + theta(nu1) = 0
  - theta(nu5) + theta(nu1) + theta(nu2) = 0
seeds: {top: [1, 2, 3, 4, 5], propagators: [2, 5], numerators: [0, 4], dots: [0, 0]}
masters:
  - V(1,1,1,1,1)
  - V(1,1,1,1,0)
  - V(1,1,1,0,1)
  - V(1,1,0,1,1)
  - V(1,0,1,1,1)
  - V(0,1,1,1,1)
  - V(1,0,1,0,0)
  - V(1,0,0,1,0)
  - V(0,1,0,1,0)
  - V(0,1,0,0,1)
  - V(0,0,1,0,1)
max_length: 100
max_simplify: 1500
max_substitute: 100
verbose: false
