//! The states by name, with their initial values, in the order of the CellML file. Concentrations are in mM.

pub(super) const COUNT: usize = 38;

macro_rules! states {
    ($($name:ident = $initial:expr,)*) => {
        pub(super) struct States<T> {
            $(pub $name: T,)*
        }

        pub(super) const INITIAL: States<f64> = States { $($name: $initial,)* };

        pub(super) const NAMES: [&str; COUNT] = [$(stringify!($name),)*];

        impl<T> States<T> {
            #[inline(always)]
            pub fn from_array([$($name,)*]: [T; COUNT]) -> Self {
                Self { $($name,)* }
            }

            #[inline(always)]
            pub fn into_array(self) -> [T; COUNT] {
                [$(self.$name,)*]
            }
        }
    };
}

states! {
    h = 0.98714602875678,
    j = 0.991826348770428,
    m = 0.0013702407736465,
    xr = 0.00846906175020028,
    xs = 0.00613557812033723,
    x_tos = 0.00401072468238921,
    y_tos = 0.31555225368514,
    r_tos = 0.402577243036347,
    x_tof = 0.00401068798369438,
    y_tof = 0.994632857675454,
    d = 6.99526086177479e-06,
    f = 1.00067601563206,
    f_cab_sl = 0.0150193299768419,
    f_cab_jct = 0.0244048782575591,
    ryr_r = 0.890917121306535,
    ryr_i = 8.71752603681652e-08,
    ryr_o = 7.1199533741995e-07,
    na_sl = 8.87161932058707,
    na_jct = 8.87031835089116,
    na_sl_buf = 0.77606800956492,
    na_jct_buf = 3.55668431730337,
    na_i = 8.87200572571131,
    ca_sr = 0.547125831028543,
    ca_sl = 0.000104971310105451,
    ca_jct = 0.000174045152623969,
    ca_i = 8.6504944644883e-05,
    ca_low_sl = 0.00973710481246467,
    ca_low_jct = 0.00774564218017916,
    ca_high_sl = 0.113168405274355,
    ca_high_jct = 0.0772568134367606,
    ca_calsequestrin = 1.18828527890062,
    ca_troponin = 0.00886665040283094,
    ca_troponin_high = 0.117873278193472,
    mg_troponin_high = 0.0103906683506505,
    ca_calmodulin = 0.000293073957804278,
    ca_myosin = 0.00195899238146509,
    mg_myosin = 0.137523520981802,
    ca_srb = 0.00215728901718264,
}
