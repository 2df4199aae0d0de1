"""A small source tree with the functions and identifiers that the hooks look for.

`python -m tests.toy_tree DIR` writes it.
"""

import sys
from pathlib import Path

FILES = {
    "Makefile": "OBJS = toy.o\nSUBDIRS := $(sort $(SUBDIRS))\n",
    "Template-Config.sh": "#TOY",  # no final line end
    "documentation/04_config-options.md": "Options\r\n",
    "documentation/05_parameterfile.md": "Param\xe8tres\n",
    "src/data/allvars.h": "struct global_data_all_processes : toy\n{\n  int count;\n};\n",
    "src/data/allvars.cc": """
void global_data_all_processes::register_parameters() { toy(); }
void global_data_all_processes::read_outputlist()
{
  if(dtmin < All.MaxSizeTimestep)
    complain();
}
""",
    "src/main/run.cc": """
int sim::find_next_outputtime(int now)
{
  time = All.OutputListTimes[0];
  if(ti >= ti_curr)
    listed();
  if(ti >= ti_curr)
    regular();
}
""",
    "src/time_integration/timestep.cc": """
int simparticles::get_timestep_grav(int which) { return ti_step; }
int simparticles::get_timestep_pm() { return ti_step; }
int simparticles::get_timestep_hydro(int which) { return toy(SOLAR_MASS); }
""",
    "src/fof/fof.cc": """
double fof_get_comoving_linking_length()
{
  rhodm = (All.Omega0 - All.OmegaBaryon);
}
""",
    "src/subfind/subfind.cc": """
void subfind_find_subhalos()
{
  FoFGravTree.treebuild(Sfr);
  FoFGravTree.treebuild(spheres);
  subfind_overdensity();
}
""",
    "src/lightcone/lightcone.cc": "int lightcone::lightcone_test_for_particle_addition() {}\n",
    "src/domain/domain_box.cc": "void domain<simparticles>::do_box_wrapping() { toy(); }\n",
    "src/main/begrun.cc": """
// sim::begrun1(decoy) { set_units(); }
void sim::begrun1(const char *name)
{
  share(&errorFlag);
  say("set_units; { is next");
  set_units();
}
void sim::set_units() { toy(OmegaCurvature); }
""",
    "src/main/init.cc": """
void sim::init(int number)
{
  maker.ngenic_displace_particles(); /* a remark */
  test_id_uniqueness();
}
void sim::check_omega() { toy(); }
""",
    "src/main/main.cc": """
int main()
{
#ifdef TOY
  if(one) {
#else
  if(other) {
#endif
    if(fresh)
      maker.create_grid();
    Restart.load(all);
  }
}
""",
    "src/time_integration/driftfac.h": """
double hubble_function(double when) { return toy(when); }
double E_of_a(double when) { return toy(when); }
""",
    "src/time_integration/driftfac.cc": "int nothing_here;\n",
    "src/subfind/subfind_so.cc": """
double subfind_get_overdensity_value(int kind, double when)
{
  omegaz = toy(when);
}
""",
    "src/pm/pm_periodic.h": "double linear_growth_factor(double from, double to) { return 1; }\n",
    "src/pm/pm_periodic.cc": """
void pm_periodic::pmforce_periodic(int what)
{
  my_slab_based_fft(there);
  my_column_based_fft(there);
  kfacx = 1;
  kfacy = 1;
  smth = -exp(-k2 * toy(xx, yy, zz) * asmth2) / k2;
  toy(sin(fx));
  toy(sin(fy));
  toy(sin(fz));
  smth *= deconv;
  my_slab_based_fft(back);
  my_column_based_fft(back);
}
void pm_periodic::calculate_power_spectra(int which)
{
  pmforce_do_powerspec(together);
  pmforce_do_powerspec(apart);
}
void pm_periodic::pmforce_measure_powerspec(int fold)
{
  toy(Kbin, PowerUncorrected, CountModes, mass2);
}
""",
    "src/ngenic/power.cc": """
double ngenic::ngenic_f1_omega(double when) { return 1; }
double ngenic::ngenic_f2_omega(double when) { return 2; }
double ngenic::ngenic_power_spec(double wave) { return power; }
""",
    "src/ngenic/ngenic.cc": """
void ngenic::ngenic_displace_particles()
{
  toy(ngenic_f1_omega, ngenic_f2_omega);
  ngenic_get_derivate_from_fourier_field(one);
  ngenic_get_derivate_from_fourier_field(two);
  ngenic_get_derivate_from_fourier_field(three);
  ngenic_readout_disp(second);
  ngenic_get_derivate_from_fourier_field(four);
  ngenic_readout_disp(
      first);
}
""",
    "src/io/restart.cc": """
void restart::backup_restartfiles(int rank) { toy(); }
void restart::do_restart(int way) { work_files(way); }
void restart::work_files(int way) { toy(); }
void restart::contents_restart_file(int way)
{
  name(buf, All.OutputDir);
  fclose(it);
}
""",
    "src/io/snap_io.cc": """
void snap_io::read_ic(const char *from) { toy(); }
void snap_io::read_file_header() { set_cosmo_factors_for_current_time(); }
void snap_io::write_snapshot() { write_multiple_files(buf); }
void snap_io::fill_file_header() { header.Omega0 = 1; }
""",
}


def write_tree(root):
    for name, text in FILES.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_bytes(text.encode("latin-1"))
    return root


def contents(root):
    """Every file's bytes and mode, and every folder."""
    return {
        path.relative_to(root): path.is_file() and (path.read_bytes(), path.stat().st_mode)
        for path in root.rglob("*")
    }


if __name__ == "__main__":
    write_tree(Path(sys.argv[1]))
