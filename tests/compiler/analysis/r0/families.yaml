# Models of six families, recalled or simplified from the work cited, with illustrative values.
# Each `value` is from a separate next-generation calculation.

- name: hbv_capsids
  source: Manna & Chakrabarty 2015
  value: 3.0481699
  spec: |
    compartments: H, I, D, V
    parameters:
      s: 26000000
      mu: 0.01
      k: 1.67e-12
      delta: 0.053
      a: 150
      beta: 0.87
      c: 3.8
    reactions:
      - into_H: -> H @ s
      - out_of_H: H -> @ mu * H
      - H_to_I: H -> I @ k * H * V
      - out_of_I: I -> @ delta * I
      - into_D: -> D @ a * I
      - D_to_V: D -> V @ beta * D
      - out_of_D: D -> @ delta * D
      - out_of_V: V -> @ c * V
    initial:
      H: 2600000000
      I: 0
      D: 0
      V: 100

- name: hcv_dahari
  source: Dahari, Lo, Ribeiro & Perelson 2007
  value: 3.0115385
  spec: |
    compartments: T, I, V
    parameters: {s: 2.6e4, r: 4.2, Tmax: 1e7, d: 0.0026, eta: 0.1, beta: 2.25e-7, delta: 0.26, eps: 0.2, p: 2.9, c: 6}
    reactions:
      - dT/dt = s + r*T*(1 - (T+I)/Tmax) - d*T - (1-eta)*beta*V*T
      - dI/dt = (1-eta)*beta*V*T + r*I*(1 - (T+I)/Tmax) - delta*I
      - dV/dt = (1-eps)*p*I - c*V
    initial: {T: 1e7, V: 10}

- name: wodarz_ctl_antibody
  source: Wodarz 2003
  value: 10
  spec: |
    compartments: x, y, v, w, z
    parameters: {lambda: 10, d: 0.1, beta: 0.01, a: 0.1, p: 1, k: 1, u: 1, q: 1, g: 1.5, h: 0.1, c: 1, b: 0.2}
    reactions:
      - dx/dt = lambda - d*x - beta*x*v
      - dy/dt = beta*x*v - a*y - p*y*z
      - dv/dt = k*y - u*v - q*v*w
      - dw/dt = g*v*w - h*w
      - dz/dt = c*y*z - b*z
    initial: {x: 100, v: 1, w: 0.1, z: 0.1}

- name: rong_latent
  source: Rong & Perelson 2009
  value: 1.4613994
  spec: |
    compartments: T, L, Ts, V
    parameters: {lambda: 1e4, dT: 0.01, eta: 0.01, eps: 0.3, k: 2.4e-8, rho: 0.0045, d0: 0.001, a: 0.1, delta: 1, N: 2000, c: 23}
    reactions:
      - -> T @ lambda
      - T -> @ dT*T
      - T -> L @ eta*(1-eps)*k*V*T
      - T -> Ts @ (1-eta)*(1-eps)*k*V*T
      - L -> 2 L @ rho*L
      - L -> @ d0*L
      - L -> Ts @ a*L
      - Ts -> @ delta*Ts
      - Ts -> Ts + V @ N*delta*Ts
      - V -> @ c*V
    initial: {T: 1e6, V: 50}

- name: cell_to_cell
  source: Pourbashash, Pilyugin, De Leenheer & McCluskey 2014, with absorption
  value: 1.9873016
  spec: |
    compartments: T, I, V
    parameters: {s: 10, d: 0.01, k1: 2.4e-5, k2: 2e-4, beta: 0.5, N: 200, gamma: 3}
    reactions:
      - -> T @ s
      - T -> @ d*T
      - T + V -> I @ k1*V*T
      - T + I -> 2 I @ k2*T*I
      - I -> @ beta*I
      - -> V @ N*beta*I
      - V -> @ gamma*V
    initial: {T: 1000, V: 1}

- name: phage_beretta_kuang
  source: Beretta & Kuang 1998
  value: 3.1396439
  spec: |
    compartments: S, I, P
    parameters:
      alpha: 1.34
      C: 2000000
      K: 6.7e-08
      lambda: 3.3
      mu: 2
      b: 50
    reactions:
      - into_S: -> S @ alpha * S
      - out_of_S: S -> @ alpha * S * S / C
      - out_of_S_2: S -> @ alpha * S * I / C
      - S_P_to_I: S + P -> I @ K * S * P
      - out_of_I: I -> @ lambda * I
      - out_of_P: P -> @ mu * P
      - into_P: -> P @ b * lambda * I
    initial:
      S: 1000000
      I: 0
      P: 1000

- name: madden_vector
  source: Madden, Jeger & van den Bosch 2000
  value: 2.7558564
  spec: |
    compartments: H, L, S, R, X, Y, Z
    parameters: {beta: 0.01, K: 1000, k1: 0.2, k2: 0.2, k3: 0.1, alpha: 0.2, q: 0.3, lambda: 0.5, tau: 0.05, eta: 1}
    reactions:
      - dH/dt = beta*(K - H) - k1*H*Z/K
      - dL/dt = k1*H*Z/K - (k2+beta)*L
      - dS/dt = k2*L - (k3+beta)*S
      - dR/dt = k3*S - beta*R
      - dX/dt = alpha*(X+Y+Z) - alpha*q*Z - alpha*X - lambda*X*S/K + tau*Z
      - dY/dt = lambda*X*S/K - (eta+alpha)*Y
      - dZ/dt = eta*Y - (tau+alpha)*Z + alpha*q*Z
    initial: {H: 999, S: 1, X: 2000}

- name: holt_cassava
  source: Holt, Jeger, Thresh & Otim-Nape 1997
  value: 1.981694
  spec: |
    compartments: x, y, u, v
    parameters:
      r: 0.05
      K: 0.5
      k_1: 0.008
      g: 0.003
      a: 0.003
      b: 0.2
      m: 500
      k_2: 0.008
      c: 0.12
    reactions:
      - into_x: -> x @ r * x
      - out_of_x: x -> @ r * x * x / K
      - out_of_x_2: x -> @ r * x * y / K
      - x_to_y: x -> y @ k_1 * x * v
      - out_of_x_3: x -> @ g * x
      - out_of_y: y -> @ g * y
      - out_of_y_2: y -> @ a * y
      - into_u: -> u @ b * u
      - out_of_u: u -> @ b * u * u / (m * (x + y))
      - out_of_u_2: u -> @ 2 * b * u * v / (m * (x + y))
      - into_u_2: -> u @ b * v
      - du/dt = -b * v * v / (m * (x + y))
      - u_to_v: u -> v @ k_2 * u * y
      - out_of_u_3: u -> @ c * u
      - out_of_v: v -> @ c * v
    initial:
      x: 0.4
      y: 0.01
      u: 50
      v: 0

- name: chan_jeger_roguing
  source: Chan & Jeger 1994
  value: 4.8374906
  spec: |
    compartments: H, L, S, R
    parameters: {r: 0.1, K: 1000, k1: 0.4, k2: 0.1, k3: 0.02, mu: 0.005, eta: 0.05, alpha: 0.1}
    reactions:
      - -> H @ r*(K - H - L - S - R)
      - H -> L @ k1*H*S/K
      - L -> S @ k2*L
      - S -> R @ k3*S
      - X -> @ mu*X for X in H, L, S, R
      - S -> @ eta*S
      - R -> @ alpha*R
    initial: {H: 990, S: 10}

- name: gilligan_primary_decay
  source: Gilligan & Kleczkowski 1997; inoculum decays and is not renewed
  value: 4
  spec: |
    compartments: S, I, X
    parameters: {b: 0.1, kappa: 100, beta_p: 0.002, beta_s: 0.004, mu: 0.1, c: 0.05}
    reactions:
      - dS/dt = b*(kappa - S - I) - (beta_p*X + beta_s*I)*S
      - dI/dt = (beta_p*X + beta_s*I)*S - mu*I
      - dX/dt = -c*X
    initial: {S: 10, X: 20}

- name: cunniffe_biocontrol
  source: Cunniffe & Gilligan 2011
  value: 2.0120192
  spec: |
    compartments: S, I, X, A
    parameters:
      eta: 0.5
      kappa: 1
      beta_P: 0.5
      beta_S: 0.4
      alpha_P: 1
      alpha_S: 0.5
      mu: 0.25
      nu: 0.5
      gamma: 0.8
      rho_S: 0.3
      rho_I: 0.5
      sigma: 0.2
      xi: 0.5
    reactions:
      - into_S: -> S @ eta * kappa
      - out_of_S: S -> @ eta * S
      - dS/dt = -eta * I
      - S_to_I: S -> I @ beta_P * X * S / (1 + alpha_P * A)
      - S_to_I_2: S -> I @ beta_S * I * S / (1 + alpha_S * A)
      - out_of_I: I -> @ mu * I
      - into_X: -> X @ nu * I
      - out_of_X: X -> @ gamma * X
      - into_A: -> A @ rho_S * S
      - into_A_2: -> A @ rho_I * I
      - out_of_A: A -> @ sigma * A
      - out_of_A_2: A -> @ xi * A^2
    initial:
      S: 1
      I: 0
      X: 0.1
      A: 0.1

- name: hall_fungicide
  source: Hall, Gubbins & Gilligan 2004/2007 (sprayed and unsprayed tissue)
  value: 3.6666667
  spec: |
    compartments: H, P, I
    parameters: {r: 0.1, K: 100, s: 0.05, w: 0.1, beta: 0.005, eps: 0.8, mu: 0.1}
    reactions:
      - -> H @ r*(H+P)*(1 - (H+P+I)/K)
      - H -> P @ s*H
      - P -> H @ w*P
      - H -> I @ beta*H*I
      - P -> I @ (1-eps)*beta*P*I
      - I -> @ mu*I
    initial: {H: 5, I: 0.1}

- name: fmd_two_species
  source: Keeling et al. 2001 (mean field, cattle, sheep, pigs)
  value: 3.196
  spec: |
    strata: {sp: [cattle, sheep, pigs]}
    compartments: S[sp], E[sp], I[sp], R[sp]
    parameters:
      n[sp]: [500, 2000, 300]
      sus[sp]: [15, 1, 0.4]
      tr[sp]: [1.8, 1, 4]
      k: 4e-5
      sigma: 0.25
      gamma: 0.2
    reactions:
      - S[a] -> E[a] @ k*sus[a]*S[a]*sum(tr[b]*I[b] for b)
      - E[a] -> I[a] @ sigma*E[a]
      - I[a] -> R[a] @ gamma*I[a]
    initial:
      S[a]: n[a]
      I["pigs"]: 1

- name: btb_cattle_badger
  source: Cox et al. 2005; Brooks-Pollock & Wood 2015
  value: 1.0453252
  spec: |
    compartments: I_C, I_B
    parameters:
      beta_CC: 0.66
      beta_CB: 0.04
      gamma_C: 0.7
      beta_BB: 0.2
      beta_BC: 0.035
      gamma_B: 0.21
    reactions:
      - into_I_C: -> I_C @ beta_CC * I_C
      - into_I_C_2: -> I_C @ beta_CB * I_B
      - out_of_I_C: I_C -> @ I_C * beta_CC * I_C
      - out_of_I_C_2: I_C -> @ I_C * beta_CB * I_B
      - out_of_I_C_3: I_C -> @ gamma_C * I_C
      - into_I_B: -> I_B @ beta_BB * I_B
      - into_I_B_2: -> I_B @ beta_BC * I_C
      - out_of_I_B: I_B -> @ I_B * beta_BB * I_B
      - out_of_I_B_2: I_B -> @ I_B * beta_BC * I_C
      - out_of_I_B_3: I_B -> @ gamma_B * I_B
    initial:
      I_C: 0.01
      I_B: 0.1

- name: bvd_cherry
  source: Cherry, Reeves & Smith 1998 (simplified)
  value: 22.922835
  spec: |
    compartments: S, I, Z, R, P
    parameters: {mu: 0.0007, N: 100, theta: 0.8, alpha: 0.005, a: 0.0004, nu: 0.002, b1: 2e-4, b2: 5e-3, pi1: 0.15, gamma: 0.1}
    reactions:
      - -> S @ mu*N - theta*alpha*Z - a*P + nu*P
      - S -> I @ (b1*I + b2*P)*S
      - I -> Z @ pi1*gamma*I
      - I -> R @ (1-pi1)*gamma*I
      - Z -> R + P @ theta*alpha*Z
      - Z -> R @ (1-theta)*alpha*Z
      - -> P @ a*P
      - P -> @ nu*P
      - X -> @ mu*X for X in S, I, Z, R, P
    initial: {S: 99, P: 1}

- name: scrapie_genotypes
  source: Matthews, Woolhouse & Hunter 1999 (no age)
  value: 2.7
  spec: |
    strata: {g: [rr, rs, ss]}
    compartments: X[g], Y[g]
    parameters:
      f[g]: [0.25, 0.5, 0.25]
      sus[g]: [0, 0.3, 1]
      alpha[g]: [0.1, 0.2, 0.5]
      B: 100
      mu: 0.25
      k: 0.01
      v: 0.2
    define:
      N: total(X) + total(Y)
    reactions:
      - -> X[a] @ B*f[a]*(1 - v*sus[a]*total(Y)/N)
      - -> Y[a] @ B*f[a]*v*sus[a]*total(Y)/N
      - X[a] -> Y[a] @ k*sus[a]*X[a]*total(Y)
      - X[a] -> @ mu*X[a]
      - Y[a] -> @ (mu + alpha[a])*Y[a]
    initial:
      X[a]: 400*f[a]
      Y["ss"]: 1

- name: cwd_miller
  source: Miller, Hobbs & Tavener 2006
  value: 10.377211
  spec: |
    compartments: S, I, E, C
    parameters:
      a: 4.48
      gamma: 0.206
      m: 0.1
      mu: 0.567
      epsilon: 0.15
      tau: 0.2
    reactions:
      - into_S: -> S @ a
      - S_to_I: S -> I @ S * gamma * E
      - out_of_S: S -> @ S * m
      - I_to_C: I -> C @ I * mu
      - out_of_I: I -> @ I * m
      - into_E: -> E @ epsilon * I
      - out_of_E: E -> @ tau * E
    initial:
      S: 18
      I: 1
      E: 0
      C: 0

- name: rvf_gaff
  source: Gaff, Hartley & Leahy 2007
  value: 2.6286262
  spec: |
    compartments: P1, Q1, S1, E1, I1, S2, E2, I2, R2, P3, S3, E3, I3
    parameters: {b1: 0.05, q1: 0.05, th1: 0.1, b21: 0.4, e1: 0.16, b2: 0.0028, d2: 0.0028, K2: 1000, b12: 0.3, b32: 0.13, e2: 0.3, g2: 0.3, m2: 0.03, b3: 0.05, th3: 0.1, b23: 0.2, e3: 0.16}
    define:
      N1: S1+E1+I1
      N2: S2+E2+I2+R2
      N3: S3+E3+I3
    reactions:
      - dP1/dt = b1*(N1 - q1*I1) - th1*P1
      - dQ1/dt = b1*q1*I1 - th1*Q1
      - dS1/dt = th1*P1 - b1*S1 - b21*S1*I2/N2
      - dE1/dt = -b1*E1 + b21*S1*I2/N2 - e1*E1
      - dI1/dt = th1*Q1 - b1*I1 + e1*E1
      - dS2/dt = b2*N2 - d2*S2*N2/K2 - b12*S2*I1/N1 - b32*S2*I3/N3
      - dE2/dt = -d2*E2*N2/K2 + b12*S2*I1/N1 + b32*S2*I3/N3 - e2*E2
      - dI2/dt = -d2*I2*N2/K2 + e2*E2 - g2*I2 - m2*I2
      - dR2/dt = -d2*R2*N2/K2 + g2*I2
      - dP3/dt = b3*N3 - th3*P3
      - dS3/dt = th3*P3 - b3*S3 - b23*S3*I2/N2
      - dE3/dt = -b3*E3 + b23*S3*I2/N2 - e3*E3
      - dI3/dt = -b3*I3 + e3*E3
    initial: {P1: 2500, S1: 4999, I1: 1, S2: 1000, P3: 2500, S3: 5000}

- name: ticks_norman
  source: Norman, Bowers, Begon & Hudson 1999 (louping ill, with non-viraemic transmission)
  value: 1.8794283
  spec: |
    compartments: X, Y, Hs, Hi, Hr
    parameters: {aT: 30, sT: 0.002, b3: 0.0002, b1: 0.002, theta: 1e-7, bT: 0.08, a: 0.17, s: 0.0008, b: 0.09, b2: 0.0003, alpha: 5, gamma: 1.25}
    define:
      T: X+Y
      H: Hs+Hi+Hr
    reactions:
      - dX/dt = (aT - sT*T)*T*(b3*H) - b1*X*Hi - theta*X*Y*H - bT*X - b3*X*H
      - dY/dt = b1*X*Hi + theta*X*Y*H - bT*Y - b3*Y*H
      - dHs/dt = (a - s*H)*H - b*Hs - b2*Y*Hs
      - dHi/dt = b2*Y*Hs - (b+alpha+gamma)*Hi
      - dHr/dt = gamma*Hi - b*Hr
    initial: {X: 5000, Y: 10, Hs: 80}

- name: pastor_satorras
  source: Pastor-Satorras & Vespignani 2001
  value: 1.3996071
  spec: |
    strata: {deg: 1..20}
    compartments: rho[deg]
    parameters:
      w[deg]: deg^(-2.5)
      P[k]: w[k]/total(w)
      lambda: 0.4
      kmean: sum(k*P[k] for k)
    define:
      Theta: sum(k*P[k]*rho[k] for k)/kmean
    reactions:
      - drho[k]/dt = -rho[k] + lambda*k*(1 - rho[k])*Theta
    initial:
      rho[k]: 0.01

- name: volz_2008
  source: Volz 2008, Poisson degrees
  value: 3.3333333
  spec: |
    compartments: theta, pI, pS, I
    parameters: {r: 0.2, z: 5, mu: 0.1}
    reactions:
      - dtheta/dt = -r*pI*theta
      - dpI/dt = r*pI*pS*theta*z - r*pI*(1-pI) - mu*pI
      - dpS/dt = r*pS*pI*(1 - theta*z)
      - dI/dt = r*pI*theta*z*exp(z*(theta-1)) - mu*I
    initial: {theta: 0.9999, pI: 0.0001, pS: 0.9998, I: 0.0001}

- name: ebcm_phi
  source: Miller, Slim & Volz 2012, flux form, regular network
  value: 2.4
  spec: |
    compartments: phiS, phiI, phiR, theta
    parameters: {beta: 0.3, n: 5, gamma: 0.2}
    reactions:
      - phiS -> phiI @ beta*phiI*(n-1)*theta^(n-2)
      - phiI -> phiR @ gamma*phiI
      - phiI -> @ beta*phiI
      - theta -> @ beta*phiI
    initial: {phiS: 0.999, phiI: 0.001, theta: 1}

- name: households_sis_2
  source: Ball 1999; Ghoshal, Sander & Sokolov 2004, households of two
  value: 2.4
  spec: |
    compartments: H0, H1, H2
    parameters: {alpha: 0.2, beta: 0.5, gamma: 0.25}
    define:
      I: (H1 + 2*H2)/2
    reactions:
      - H0 -> H1 @ 2*alpha*I*H0
      - H1 -> H2 @ (alpha*I + beta)*H1
      - H1 -> H0 @ gamma*H1
      - H2 -> H1 @ 2*gamma*H2
    initial: {H0: 0.99, H1: 0.01}

- name: households_sir_2
  source: House & Keeling 2008, households of two
  value: 2
  spec: |
    compartments: SS, SI, II, SR, IR, RR
    parameters: {alpha: 0.3, tau: 0.5, gamma: 0.25}
    define:
      I: (SI + 2*II + IR)/2
    reactions:
      - dSS/dt = -2*alpha*I*SS
      - dSI/dt = 2*alpha*I*SS - (alpha*I + tau + gamma)*SI
      - dII/dt = (alpha*I + tau)*SI - 2*gamma*II
      - dSR/dt = gamma*SI - alpha*I*SR
      - dIR/dt = alpha*I*SR + 2*gamma*II - gamma*IR
      - dRR/dt = gamma*IR
    initial: {SS: 0.99, SI: 0.01}

- name: hiv_tb_roeger
  source: Roeger, Feng & Castillo-Chavez 2009
  value: 1.7497813
  spec: |
    compartments: S, L, I, T, J1, J2, J3, A
    parameters: {Lambda: 1e4, beta: 1, c: 10, lambda: 0.1, sigma: 2, mu: 0.0143, k: 0.5, r1: 3, d: 0.1, r2: 1, a1: 0.1, rs: 3, a2: 0.2, ks: 1, a3: 0.5, ds: 0.2, f: 0.5}
    define:
      N: S+L+I+T+J1+J2+J3+A
      R: S+L+T+J1+J2
      Js: J1+J2+J3
    reactions:
      - dS/dt = Lambda - beta*c*S*(I+J3)/N - lambda*sigma*S*Js/R - mu*S
      - dL/dt = beta*c*(S+T)*(I+J3)/N - lambda*sigma*L*Js/R - (mu+k+r1)*L
      - dI/dt = k*L - (mu+d+r2)*I
      - dT/dt = r1*L + r2*I - beta*c*T*(I+J3)/N - lambda*sigma*T*Js/R - mu*T
      - dJ1/dt = lambda*sigma*(S+T)*Js/R - beta*c*J1*(I+J3)/N - (a1+mu)*J1 + rs*J2
      - dJ2/dt = lambda*sigma*L*Js/R + beta*c*J1*(I+J3)/N - (a2+mu+ks+rs)*J2
      - dJ3/dt = ks*J2 - (a3+mu+ds)*J3
      - dA/dt = a1*J1 + a2*J2 + a3*J3 - (mu+f)*A
    initial: {S: 6e5, L: 1000, I: 100, J1: 100, J2: 10, J3: 1}

- name: lipsitch_antiviral
  source: Lipsitch, Cohen, Murray & Levin 2007
  value: 1.1666667
  spec: |
    compartments: X, Ysu, Yst, Yr, Z
    parameters: {fT: 0.3, fp: 0.3, cT: 0.02, ep: 0.85, cp: 0.002, br: 0.35, v: 0.3, bsu: 0.6, bst: 0.2}
    define:
      ls: bsu*Ysu + bst*Yst
    reactions:
      - X -> Ysu @ (1-fT)*(1-fp)*ls*X
      - X -> Yst @ (fT*(1-cT)*(1-fp) + fp*(1-ep)*(1-cp))*ls*X
      - X -> Yr @ (fT*cT*(1-fp) + fp*(1-ep)*cp)*ls*X
      - X -> Yr @ br*Yr*X
      - Y -> Z @ v*Y for Y in Ysu, Yst, Yr
    initial: {X: 0.9999, Ysu: 0.0001}

- name: gog_grenfell
  source: Gog & Grenfell 2002
  value: 2.970297
  spec: |
    strata: {strain: 1..4}
    compartments: S[strain], I[strain]
    parameters:
      beta[strain]: [2, 2.5, 3, 2.2]
      sigma[strain, strain]: [[1,0.7,0.3,0.1],[0.7,1,0.7,0.3],[0.3,0.7,1,0.7],[0.1,0.3,0.7,1]]
      nu: 1
      mu: 0.01
    reactions:
      - dS[i]/dt = mu - S[i]*sum(beta[j]*sigma[i,j]*I[j] for j) - mu*S[i]
      - dI[i]/dt = beta[i]*S[i]*I[i] - nu*I[i] - mu*I[i]
    initial:
      S[i]: 1
      I[first]: 0.001

- name: gupta_strains
  source: Gupta, Ferguson & Anderson 1998, two strains
  value: 4
  spec: |
    compartments: z_1, z_2, w, y_1, y_2
    parameters:
      beta_1: 40
      beta_2: 30
      mu: 0.02
      gamma: 0.7
      sigma: 10
    reactions:
      - into_z_1: -> z_1 @ beta_1 * y_1
      - out_of_z_1: z_1 -> @ beta_1 * y_1 * z_1
      - out_of_z_1_2: z_1 -> @ mu * z_1
      - into_z_2: -> z_2 @ beta_2 * y_2
      - out_of_z_2: z_2 -> @ beta_2 * y_2 * z_2
      - out_of_z_2_2: z_2 -> @ mu * z_2
      - w_to_y_1: w -> y_1 @ beta_1 * y_1 * (1 - gamma) * w
      - w_to_y_2: w -> y_2 @ beta_2 * y_2 * (1 - gamma) * w
      - into_w: -> w @ beta_1 * y_1
      - into_w_2: -> w @ beta_2 * y_2
      - out_of_w: w -> @ gamma * beta_1 * y_1 * w
      - out_of_w_2: w -> @ gamma * beta_2 * y_2 * w
      - out_of_w_3: w -> @ mu * w
      - into_y_1: -> y_1 @ beta_1 * y_1
      - out_of_y_1: y_1 -> @ beta_1 * y_1 * w
      - out_of_y_1_2: y_1 -> @ beta_1 * y_1 * (1 - gamma) * z_1
      - out_of_y_1_3: y_1 -> @ sigma * y_1
      - into_y_2: -> y_2 @ beta_2 * y_2
      - out_of_y_2: y_2 -> @ beta_2 * y_2 * w
      - out_of_y_2_2: y_2 -> @ beta_2 * y_2 * (1 - gamma) * z_2
      - out_of_y_2_3: y_2 -> @ sigma * y_2
    initial:
      z_1: 0.1
      z_2: 0.1
      w: 0.15
      y_1: 0.001
      y_2: 0.001

- name: lipsitch_neutral
  source: Lipsitch, Colijn, Cohen, Hanage & Fraser 2009
  value: 1.9
  spec: |
    compartments: U, I1, I2, I12
    parameters: {k: 0.5, c: 0.5, u: 1, tau: 0.1, b1: 2, b2: 1.9, q: 0.5}
    define:
      l1: b1*(I1 + q*I12)
      l2: b2*(I2 + q*I12)
    reactions:
      - U -> I1 @ l1*U
      - U -> I2 @ l2*U
      - I1 -> I12 @ k*l2*I1
      - I2 -> I12 @ k*l1*I2
      - I12 -> I1 @ c*k*l1*I12
      - I12 -> I2 @ c*k*l2*I12
      - X -> U @ u*X for X in I1, I2, I12
      - I1 -> U @ tau*I1
      - I12 -> I2 @ tau*I12
    initial: {U: 0.98, I1: 0.01, I2: 0.01}

- name: bonhoeffer_resistance
  source: Bonhoeffer, Lipsitch & Levin 1997
  value: 2.5
  spec: |
    compartments: x, y_w, y_r
    parameters:
      lambda: 100
      d: 1
      b: 0.05
      r_w: 0.1
      r_r: 0.6
      f: 0.4
      h: 1
      s: 0.01
      c: 1.5
    reactions:
      - into_x: -> x @ lambda
      - out_of_x: x -> @ d * x
      - x_to_y_w: x -> y_w @ b * x * y_w
      - x_to_y_r: x -> y_r @ b * x * y_r
      - y_w_to_x: y_w -> x @ r_w * y_w
      - y_w_to_x_2: y_w -> x @ f * h * (1 - s) * y_w
      - y_w_to_y_r: y_w -> y_r @ f * h * s * y_w
      - out_of_y_w: y_w -> @ c * y_w
      - y_r_to_x: y_r -> x @ r_r * y_r
      - out_of_y_r: y_r -> @ c * y_r
    initial:
      x: 100
      y_w: 1
      y_r: 0

- name: dengue_ade
  source: Aguiar, Kooi & Stollenwerk 2008
  value: 1.9994079
  spec: |
    compartments: S, I1, I2, R1, R2, S1, S2, I12, I21, R
    parameters: {mu: 0.0154, N: 100, beta: 104, phi: 0.7, gamma: 52, alpha: 2}
    reactions:
      - -> S @ mu*N
      - S -> I1 @ beta/N*S*(I1 + phi*I21)
      - S -> I2 @ beta/N*S*(I2 + phi*I12)
      - I1 -> R1 @ gamma*I1
      - I2 -> R2 @ gamma*I2
      - R1 -> S1 @ alpha*R1
      - R2 -> S2 @ alpha*R2
      - S1 -> I12 @ beta/N*S1*(I2 + phi*I12)
      - S2 -> I21 @ beta/N*S2*(I1 + phi*I21)
      - X -> R @ gamma*X for X in I12, I21
      - X -> @ mu*X for X in S, I1, I2, R1, R2, S1, S2, I12, I21, R
    initial: {S: 70, I1: 0.1, I2: 0.2, S1: 10, S2: 10, R: 9.7}

- name: lipsitch_hospital
  source: Lipsitch, Bergstrom & Levin 2000; sensitive carriers are admitted
  value: 1.3135694
  spec: |
    compartments: S, R, X
    parameters:
      m: 0.75
      mu: 0.1
      beta: 1
      tau_1: 0.2
      tau_2: 0.1
      gamma: 0.0333
      c: 0.05
    reactions:
      - into_S: -> S @ m * mu
      - S_to_X: S -> X @ tau_1 * S
      - S_to_X_2: S -> X @ tau_2 * S
      - S_to_X_3: S -> X @ gamma * S
      - out_of_S: S -> @ mu * S
      - R_to_X: R -> X @ tau_2 * R
      - R_to_X_2: R -> X @ gamma * R
      - out_of_R: R -> @ mu * R
      - into_X: -> X @ (1 - m) * mu
      - X_to_S: X -> S @ beta * S * X
      - X_to_R: X -> R @ beta * (1 - c) * R * X
      - out_of_X: X -> @ mu * X
    initial:
      S: 0.4
      R: 0.01
      X: 0.59

- name: cooper_mrsa_readmission
  source: Cooper et al. 2004 (no isolation ward)
  value: 2.3321672
  spec: |
    compartments: x, y, xc, yc
    parameters: {beta: 0.1, gamma: 0.0027, mu: 0.125, nu: 0.0057}
    define:
      n: x+y
    reactions:
      - x -> y @ beta*x*y/n
      - y -> x @ gamma*y
      - y -> yc @ mu*y
      - x -> xc @ mu*x
      - yc -> y @ nu*yc
      - xc -> x @ nu*xc
      - yc -> xc @ gamma*yc
    initial: {x: 999, y: 1, xc: 21930}

- name: lanzas_cdiff
  source: Lanzas, Dubberke, Lu, Reske & Gröhn 2011; no colonised admissions
  value: 1.1236524
  spec: |
    compartments: R, S, Cm, Cp, D
    parameters: {ar: 0.75, theta: 0.033, kr: 0.33, alpha: 0.5, p: 0.8, eps: 0.1, k: 0.15, f: 0.6, phi: 0.2, kd: 0.068, bc: 0.007, bd: 0.007}
    define:
      N: R+S+Cm+Cp+D
      lambda: bc*(Cm+Cp) + bd*D
      delta: (kr*R + k*(S+Cm+Cp) + kd*D)/N
    reactions:
      - dR/dt = ar*delta*N + theta*S - kr*R - alpha*R
      - dS/dt = (1-ar)*delta*N + alpha*R + p*eps*D - theta*S - k*S - lambda*S
      - dCm/dt = (1-f)*lambda*S - phi*Cm - k*Cm
      - dCp/dt = f*lambda*S - k*Cp
      - dD/dt = phi*Cm - p*eps*D - kd*D
    initial: {R: 15, S: 14, D: 1}

- name: wang_mrsa_environment
  source: Wang, Xiao, Wang & Lu 2012; Wang & Ruan 2017
  value: 0.58177583
  spec: |
    compartments: P_c, H_c, B
    parameters:
      alpha: 0.0435
      beta_p: 0.42
      eta: 0.4
      N_p: 23
      k_p: 4e-06
      gamma: 0.06
      beta_h: 0.2
      N_h: 23
      k_h: 1e-05
      mu: 24
      nu_p: 235
      nu_h: 235
      gamma_b: 0.7
    reactions:
      - into_P_c: -> P_c @ alpha * beta_p * (1 - eta) * N_p * H_c
      - out_of_P_c: P_c -> @ alpha * beta_p * (1 - eta) * P_c * H_c
      - into_P_c_2: -> P_c @ k_p * N_p * B
      - out_of_P_c_2: P_c -> @ k_p * P_c * B
      - out_of_P_c_3: P_c -> @ gamma * P_c
      - into_H_c: -> H_c @ alpha * beta_h * (1 - eta) * P_c * N_h
      - out_of_H_c: H_c -> @ alpha * beta_h * (1 - eta) * P_c * H_c
      - into_H_c_2: -> H_c @ k_h * N_h * B
      - out_of_H_c_2: H_c -> @ k_h * H_c * B
      - out_of_H_c_3: H_c -> @ mu * H_c
      - into_B: -> B @ nu_p * P_c
      - into_B_2: -> B @ nu_h * H_c
      - out_of_B: B -> @ gamma_b * B
    initial:
      P_c: 2
      H_c: 0
      B: 0

- name: cooper_handwashing
  source: Cooper, Medley & Scott 1999; no colonised admissions
  value: 0.77151675
  spec: |
    compartments: x, y, xh, yh
    parameters: {c: 5, p: 0.1, ph: 0.1, nh: 3, mu: 0.1, gamma: 0.1, muh: 14, n: 20}
    reactions:
      - x -> y @ c*p*x*yh/nh
      - y -> x @ (mu+gamma)*y
      - xh -> yh @ c*ph*y*xh/nh
      - yh -> xh @ muh*yh
    initial: {x: n-1, y: 1, xh: nh}

- name: dagata_ca_ha
  source: D'Agata, Webb, Horn, Moellering & Ruan 2009; full beds
  value: 1.6460905
  spec: |
    compartments: S, C, H
    parameters:
      delta_C: 0.2
      delta_H: 0.143
      beta_C: 0.45
      beta_H: 0.4
      N: 400
      alpha_C: 0.1
      alpha_H: 0.1
    reactions:
      - S_to_C: S -> C @ beta_C * S * C / N
      - S_to_H: S -> H @ beta_H * S * H / N
      - C_to_S: C -> S @ delta_C * C
      - C_to_S_2: C -> S @ alpha_C * C
      - H_to_S: H -> S @ delta_H * H
      - H_to_S_2: H -> S @ alpha_H * H
    initial:
      S: 380
      C: 5
      H: 15
