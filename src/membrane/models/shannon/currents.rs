//! The currents through the membrane.

use std::f64::consts::LN_10;

use super::FARADAY;
use super::states::States;
use crate::membrane::models::channels::{atp_sensitive, boltzmann, inward_rectification};
use crate::membrane::{Number, Parameters, Real, exp, exprel, ln};

/// RT/F in mV.
const THERMAL: f64 = 8314.3 * 310.0 / FARADAY;
const P_KNA: f64 = 0.01833;
/// The permeability of the L-type channel to calcium, and relative to that, to sodium and potassium.
const P_CA: f64 = 5.4e-4;
const RELATIVE_P_NA: f64 = 1.5e-8 / P_CA;
const RELATIVE_P_K: f64 = 2.7e-7 / P_CA;

pub(super) struct Channels {
    k_o: f64,
    k_i: f64,
    na_o: f64,
    ca_o: f64,
    ln_ca_o: f64,
    e_k: f64,
    e_cl: f64,
    /// The sodium dependence of the Na/K pump.
    sigma: f64,
    g_na: f64,
    g_cal: f64,
    g_tos: f64,
    g_tof: f64,
    g_kr: f64,
    g_ks: f64,
    g_k1: f64,
    g_bna: f64,
    g_bca: f64,
    g_pca: f64,
    g_nak: f64,
    g_naca: f64,
    g_clca: f64,
    g_bcl: f64,
    g_katp: f64,
}

/// The currents by the ion that carries them, and by the space that it leaves.
pub(super) struct Currents<N> {
    pub sodium: [Real<N>; 2],
    pub calcium: [Real<N>; 2],
    /// Of potassium and chloride, whose concentrations are constant.
    others: Real<N>,
}

impl<N: Number> Currents<N> {
    #[inline(always)]
    pub fn total(&self) -> Real<N> {
        self.sodium[0] + self.sodium[1] + self.calcium[0] + self.calcium[1] + self.others
    }
}

/// The cleft or the subsarcolemmal space.
struct Space<N> {
    /// Its share of all channels but the L-type.
    share: f64,
    /// Its share of the L-type channels, times the share of these that calcium has not inactivated.
    l_type: Real<N>,
    na: Real<N>,
    ca: Real<N>,
}

impl Channels {
    pub fn new(given: &mut Parameters) -> Self {
        let (k_o, k_i) = (given.concentration("Ko", 5.4), given.concentration("Ki", 135.0));
        let (na_o, ca_o) = (given.concentration("Nao", 140.0), given.concentration("Cao", 1.8));
        // `g_to` is the sum of the slow and fast conductances, and keeps their proportion.
        let transient = given.strength("g_to", 0.08) / 0.08;
        Self {
            k_o,
            k_i,
            na_o,
            ca_o,
            ln_ca_o: ca_o.ln(),
            e_k: THERMAL * (k_o / k_i).ln(),
            e_cl: THERMAL * (given.concentration("Cli", 15.0) / given.concentration("Clo", 150.0)).ln(),
            sigma: (na_o / 67.3).exp_m1() / 7.0,
            g_na: given.strength("g_Na", 16.0),
            g_cal: given.strength("g_CaL", P_CA),
            g_tos: given.strength("g_tos", 0.06) * transient,
            g_tof: given.strength("g_tof", 0.02) * transient,
            g_kr: given.strength("g_Kr", 0.03) * (k_o / 5.4).sqrt(),
            g_ks: given.strength("g_Ks", 0.07),
            g_k1: given.strength("g_K1", 0.9) * (k_o / 5.4).sqrt(),
            g_bna: given.strength("g_bNa", 0.000297),
            g_bca: given.strength("g_bCa", 0.0002513),
            g_pca: given.strength("g_pCa", 0.0673),
            g_nak: given.strength("g_NaK", 1.91) * k_o / (k_o + 1.5),
            g_naca: given.strength("g_NaCa", 9.0),
            g_clca: given.strength("g_ClCa", 0.109625),
            g_bcl: given.strength("g_bCl", 0.009),
            g_katp: atp_sensitive(given, k_o),
        }
    }

    #[inline(always)]
    pub fn currents<N: Number>(&self, v: Real<N>, s: &States<Real<N>>) -> Currents<N> {
        let cleft = Space { share: 0.11, l_type: 0.9 * (1.0 - s.f_cab_jct), na: s.na_jct, ca: s.ca_jct };
        let below = Space { share: 0.89, l_type: 0.1 * (1.0 - s.f_cab_sl), na: s.na_sl, ca: s.ca_sl };
        let (cleft, below) = (self.local_currents(v, s, cleft), self.local_currents(v, s, below));

        let drive_k = v - self.e_k;
        let i_kr = self.g_kr * s.xr * boltzmann((v + 33.0) / 22.4) * drive_k;
        let i_tos = self.g_tos * s.x_tos * (s.y_tos + 0.5 * s.r_tos) * drive_k;
        let i_tof = self.g_tof * s.x_tof * s.y_tof * drive_k;
        let i_k1 = self.g_k1 * inward_rectification(drive_k) * drive_k;
        let i_clb = self.g_bcl * (v - self.e_cl);
        Currents {
            sodium: [cleft[0], below[0]],
            calcium: [cleft[1], below[1]],
            others: cleft[2] + below[2] + i_kr + i_tos + i_tof + i_k1 + i_clb + self.g_katp * drive_k,
        }
    }

    /// The currents of sodium, calcium and other ions that depend on a space's concentrations.
    #[inline(always)]
    fn local_currents<N: Number>(&self, v: Real<N>, s: &States<Real<N>>, space: Space<N>) -> [Real<N>; 3] {
        let Space { share, l_type, na, ca } = space;
        let (u, ln_ca) = (v / THERMAL, ln(ca));
        let drive_na = v + THERMAL * ln(na / self.na_o);
        let i_na = self.g_na * s.m.cubed() * s.h * s.j * drive_na;
        let i_nab = self.g_bna * drive_na;
        let i_cab = self.g_bca * (v - 0.5 * THERMAL * (self.ln_ca_o - ln_ca));
        let i_cap = self.g_pca * boltzmann(1.6 * (f64::ln(0.0005) - ln_ca));
        let i_clca = self.g_clca * ca / (ca + 0.1) * (v - self.e_cl);

        let p_ca = 3.0 - ln_ca / LN_10;
        let drive_ks = v + THERMAL * ln((self.k_i + P_KNA * s.na_i) / (self.k_o + P_KNA * self.na_o));
        let i_ks = self.g_ks * (0.057 + 0.19 * boltzmann((p_ca - 7.2) / 0.6)) * s.xs.squared() * drive_ks;

        let f_nak = 1.0 / (1.0 + 0.1245 * exp(-0.1 * u) + 0.0365 * self.sigma * exp(-u));
        let i_nak = self.g_nak * f_nak / (1.0 + (11.0 / na).squared().squared());
        let i_naca = self.exchanger(u, na, ca);

        // Goldman–Hodgkin–Katz currents, with the activity coefficients 0.341 and 0.75.
        let open = 0.45 * FARADAY * self.g_cal * s.d * s.f * l_type;
        let (divalent, monovalent) = (2.0 * 0.341 / exprel(2.0 * u), 0.75 / exprel(u));
        let i_cal_ca = open * divalent * (ca * exp(2.0 * u) - self.ca_o);
        let i_cal_na = RELATIVE_P_NA * open * monovalent * (na * exp(u) - self.na_o);
        let i_cal_k = RELATIVE_P_K * open * monovalent * (self.k_i * exp(u) - self.k_o);
        [
            share * (i_na + i_nab + 3.0 * (i_nak + i_naca)) + i_cal_na,
            share * (i_cab + i_cap - 2.0 * i_naca) + i_cal_ca,
            share * (i_ks + i_clca - 2.0 * i_nak) + i_cal_k,
        ]
    }

    /// I_NaCa at u = vF/RT.
    #[inline(always)]
    fn exchanger<N: Number>(&self, u: Real<N>, na: Real<N>, ca: Real<N>) -> Real<N> {
        const KM_CAI: f64 = 0.00359;
        let (inside, outside) = (na.cubed(), self.na_o.powi(3));
        let (entry, exit) = (exp(0.35 * u), exp(-0.65 * u));
        let activation = ca.cubed() / (ca.cubed() + 0.000256f64.powi(3));
        let saturation = KM_CAI * outside * (1.0 + (na / 12.29).cubed())
            + 87.5f64.powi(3) * ca * (1.0 + ca / KM_CAI)
            + (1.3 + self.ca_o) * inside
            + outside * ca;
        let turnover = self.ca_o * inside * entry - outside * ca * exit;
        self.g_naca * activation * turnover / (saturation * (1.0 + 0.27 * exit))
    }
}
