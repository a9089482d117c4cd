//! The model on the page of `septum::membrane`.

fn main() {
    use septum::membrane::{Membrane, MembraneModel, Number, Real, Step};

    /// The model of Mitchell and Schaeffer, with its potential u scaled to run from −80 to 20 mV.
    struct MitchellSchaeffer;

    impl MembraneModel<1> for MitchellSchaeffer {
        fn name(&self) -> &str {
            "mitchell-schaeffer"
        }

        fn initial(&self) -> (f64, [f64; 1]) {
            (-80.0, [1.0])
        }

        #[inline(always)]
        fn current<N: Number>(&self, v: Real<N>, [h]: [Real<N>; 1]) -> Real<N> {
            let u = (v + 80.0) / 100.0;
            100.0 * (u / 6.0 - h * u.squared() * (1.0 - u) / 0.3)
        }

        #[inline(always)]
        fn advance<N: Number>(&self, v: Real<N>, [h]: [Real<N>; 1], step: Step<N>) -> [Real<N>; 1] {
            let resting = v.is_below(-67.0);
            [step.relax(h, resting.select(1.0, 0.0), resting.select(1.0 / 120.0, 1.0 / 150.0))]
        }
    }

    let membrane = Membrane::new(MitchellSchaeffer);
    assert_eq!((membrane.name(), membrane.state_count()), ("mitchell-schaeffer", 1));
}
