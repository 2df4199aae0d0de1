"""The keys of CLASS 2.9 to 3.4 that a model does not take over."""

_ZERO = "0"


def _zero(names: str) -> dict[str, str]:
    return dict.fromkeys(names.split(), _ZERO)


# Physics that a model cannot hold, with the values at which it is absent.
ABSENT = {
    "decaying dark matter": _zero(
        "Omega_dcdmdr omega_dcdmdr Omega_ini_dcdm omega_ini_dcdm DM_decay_fraction decay"
    ),
    "interacting dark matter or radiation": _zero(
        "Omega_idm omega_idm f_idm Omega_idm_dr omega_idm_dr f_idm_dr Omega_idr N_idr N_dg xi_idr "
        "a_idm_dr a_dark Gamma_0_nadm cross_idm_b cross_idm_g u_idm_g"
    ),
    "a scalar field": _zero("Omega_scf"),
    "early dark energy": {"fluid_equation_of_state": "CLP", "Omega_EDE": _ZERO},
    "another sound speed of dark energy": {"cs2_fld": "1", "c_gamma_over_c_fld": "0.4"},
    "neutrinos that do not stream freely": dict.fromkeys(["ceff2_ur", "cvis2_ur"], "0.33333333"),
    "energy injection": _zero(
        "annihilation DM_annihilation_efficiency DM_annihilation_cross_section "
        "PBH_evaporation_fraction PBH_accretion_fraction"
    ),
    "varying constants": {
        "varying_fundamental_constants": "none",
        "varying_alpha": "1",
        "varying_me": "1",
    },
    "other initial conditions than adiabatic ones": {"ic": "ad", "curvature_ini": "1"},
    "another primordial spectrum than a power law with running": {
        "Pk_ini_type": "analytic_Pk",
        "P_k_ini type": "analytic_Pk",
        "beta_s": _ZERO,
    },
}

_MODES = ("ad", "bi", "cdi", "nid", "niv")
_ISOCURVATURE = " ".join(
    f"{stem}_{mode} {stem}_ad_{mode} {stem}_{mode}_{other}"
    for stem in ("f", "n", "alpha", "c")
    for mode in _MODES[1:]
    for other in _MODES
)

# Patterns, in which an underscore also stands for a space.
HARMLESS = {
    "outputs": """
        root overwrite_root base_path output format headers write_* *_verbose modes gauge lensing
        z_pk z_max_pk P_k_max_* primordial_P_k_max_* k_output_values selection selection_* dNdz_*
        non_diagonal bias s_bias *_contributions early?late_isw_redshift extra_metric_transfer_*
        [Nn]body_gauge_transfer_functions *_in_current_gauge compute_damping_scale A_L lcmb_*
        want_lcmb_full_limber sd_* include_SZ_effect *_nowiggle nk_wiggle
        non_linear halofit_* hmcode_* HMcode_version extrapolation_method feedback_model eta_0 c_min
        log10T_heat_hmcode z_infinity pk_eq pk_eq_*
        r n_t alpha_t r_v n_v alpha_v ic_v tensor_method vector_method""",
    "precision": """
        tol_* l_max_* l_*step l_switch_* k_min_* k_max_* k_step_* k_per_decade_* k_bao_* k_scalar_*
        q_*step* hyper_* transfer_neglect_* neglect_CMB_* start_* *_trigger_* *_approximation
        *evolver *_stepsize perturbations_sampling_* background_Nloga thermo_* a_ini_over_*
        accurate_lensing non_accurate_lensing_* num_mu_minus_lmax delta_l_max lensing_C?_order
        cmb_lensing_sampling_* sigma_k_per_decade nonlinear_min_k_max n_hmcode_tables *_for_sigtab
        *_for_growtab *_for_p1h_integral c_gamma_k_H_square_max Omega0_cdm_min_synchronous
        M_nfsm_threshold hierarchy use_ppf Quadrature_strategy Maximum_q Number_of_momentum_bins
        ncdm_quadrature_strategy ncdm_maximum_q ncdm_N_momentum_bins""",
    "recombination and reionisation": """
        recombination recfast_* hyrec_path sBBN_file perturbed_recombination reio_* z_reio tau_reio
        reionization_* helium_fullreio_* binned_reio_* many_tanh_* z_end_reco_test""",
    "settings of physics that is switched off": f"""
        Gamma_dcdm tau_dcdm m_idm idm_soundspeed stat_f_idr n_index_idm_* nindex_* b_dark b_idr
        alpha_idm_dr alpha_dark beta_idr beta_dark idr_nature idmdr_boost_* scf_* attractor_ic_scf
        annihilation_* on_the_spot DM_annihilation_* DM_decay_Gamma PBH_* f_eff f_eff_* chi_*
        z_start_chi_approx noninjection_* z_wkb_acc_diss primordial_black_hole_Nz
        varying_transition_redshift bbn_alpha_sensitivity ncdm_psd_parameters ncdm_psd_filenames
        T_ncdm ksi_ncdm deg_ncdm use_ncdm_psd_files
        {_ISOCURVATURE} entropy_ini gw_ini special_iso k1 k2 P_{{??}}^[12] |P_{{RI}}^2|
        potential full_potential V_[0-4] H_[1-4] PSR_[0-4] HSR_[0-4] R_[0-4] Vparam[0-4] phi_end
        ln_aH_ratio N_star inflation_behavior primordial_inflation_* command custom[0-9]*""",
}
