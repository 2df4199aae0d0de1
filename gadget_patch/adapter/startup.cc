/* Reading the table, and refusing a run that does not match it. */
#include "gadgetconfig.h"

#include <errno.h>
#include <gsl/gsl_errno.h>
#include <stdarg.h>
#include <unistd.h>

#include <algorithm>

#include "../data/simparticles.h"
#include "shared.h"

namespace supereasy {

context run;

void stop(const char *format, ...) {
  int rank;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  if (rank != 0)
    sleep(5); /* most errors strike all ranks, and one message is enough */
  char message[2048];
  va_list arguments;
  va_start(arguments, format);
  vsnprintf(message, sizeof message, format, arguments);
  va_end(arguments);
  fflush(stdout);
  fprintf(stderr, "SUPEREASY error: %s\n", message);
  fflush(stderr);
  MPI_Abort(MPI_COMM_WORLD, EXIT_FAILURE);
  exit(EXIT_FAILURE);
}

void require(pse_status status, const pse_error &error, const char *origin) {
  if (status != PSE_OK)
    stop("%s%s%s", origin, *origin ? ": " : "", error.message);
}

bool read_for_all(const std::string &path, size_t most, std::vector<unsigned char> &bytes) {
  long long size = -1;
  bytes.clear();
  if (FILE *file = run.rank == 0 ? fopen(path.c_str(), "rb") : NULL) {
    unsigned char block[65536];
    for (size_t got; bytes.size() <= most && (got = fread(block, 1, sizeof block, file)) > 0;)
      bytes.insert(bytes.end(), block, block + got);
    size = ferror(file) ? -1 : (long long)bytes.size();
    fclose(file);
  }
  MPI_Bcast(&size, 1, MPI_LONG_LONG, 0, run.communicator);
  if (size < 0)
    return false;
  bytes.resize(size);
  MPI_Bcast(bytes.data(), (int)size, MPI_BYTE, 0, run.communicator);
  return true;
}

/* Users and snapshot readers take Omega0 for all matter. Gadget-4's own code means by it the
 * density of the cold particles. So the parameter gets a place of its own. */
void redirect_Omega0() {
  for (int i = 0; i < All.NParameters; i++)
    if (All.ParametersValue[i] == &All.Omega0)
      All.ParametersValue[i] = &All.Supereasy.Omega_m;
}

static bool differs(double value, double expected, double tolerance) {
  return !(fabs(value - expected) <= tolerance);
}

static void expect(const char *name, double value, double expected, double tolerance) {
  if (differs(value, expected, tolerance))
    stop("%s is %.9g in the parameter file, but %s needs %.9g", name, value,
         All.Supereasy.table_file, expected);
}

static bool starts_afresh() {
  return All.RestartFlag == RST_BEGIN || All.RestartFlag == RST_CREATEICS;
}

bool reads_ready_made_ics() { return All.RestartFlag == RST_BEGIN && All.Supereasy.ready_made_ics; }

#ifdef NGENIC
static void check_spectrum() {
  expect("PowerSpectrumType", All.PowerSpectrumType, 2, 0);
  expect("ReNormalizeInputSpectrum", All.ReNormalizeInputSpectrum, 0, 0);
  expect("PrimordialIndex", All.PrimordialIndex, 1, 0);
  double unit = All.UnitLength_in_cm / run.Mpc_h;
  expect("InputSpectrum_UnitLength_in_cm", All.InputSpectrum_UnitLength_in_cm, unit, 1e-5 * unit);

  std::vector<unsigned char> bytes;
  if (!read_for_all(All.PowerSpectrumFile, 1 << 26, bytes))
    stop("cannot read the PowerSpectrumFile %s", All.PowerSpectrumFile);
  std::string text(bytes.begin(), bytes.end());
  /* Like NGENIC, read pairs until something else comes: that must be the closing line. */
  const char *at = text.c_str();
  double lowest = 1e300, highest = -1e300, a_start = 0;
  for (int column = 0;; column ^= 1) {
    char *rest;
    double value = strtod(at, &rest);
    if (rest == at)
      break;
    if (column == 0)
      lowest = std::min(lowest, value), highest = std::max(highest, value);
    at = rest;
  }
  unsigned checksum = 0, expected = pse_table_checksum(run.table);
  if (sscanf(at, " # pysupereasy-spectrum 1 a_start %lg table %u", &a_start, &checksum) != 2)
    stop("%s is damaged, or its rows are not followed by the line '# pysupereasy-spectrum 1 "
         "a_start %.12g table %u'",
         All.PowerSpectrumFile, table_value("a_start"), expected);
  if (differs(a_start, All.TimeBegin, 1e-6 * a_start))
    stop("%s holds at a = %.9g, but TimeBegin is %.9g", All.PowerSpectrumFile, a_start,
         All.TimeBegin);
  if (checksum != expected)
    stop("%s was made for the table with checksum %u, but %s has %u", All.PowerSpectrumFile,
         checksum, All.Supereasy.table_file, expected);

  double k_first = 2 * M_PI / (All.BoxSize * run.Mpc_h);
  double k_last = k_first * std::min(All.NSample, NGENIC) / 2 * (All.SphereMode == 1 ? 1 : sqrt(3));
  lowest = std::max(pow(10, lowest), table_value("k_min"));
  highest = std::min(pow(10, highest), table_value("k_max"));
  if (k_first < lowest || k_last > highest)
    stop("the initial conditions need k from %g to %g h/Mpc, but the tables cover %g to %g",
         k_first, k_last, lowest, highest);
}
#endif

#ifdef LIGHTCONE
static void check_light_cones() {
  double Omega_k = pse_expansion_curvature(&All.Supereasy.expansion);
  if (Omega_k != 0)
    stop("Omega_k is %g, but LIGHTCONE takes distances to be those of flat space", Omega_k);
  if (differs(All.TimeMax, 1, 1e-9))
    stop("TimeMax is %.9g, but must be 1 with LIGHTCONE, which puts the observer there",
         All.TimeMax);
}
#endif

static void check_marker_options() {
#if defined(PLACEHIGHRESREGION) || defined(OUTPUT_NON_SYNCHRONIZED_ALLOWED) ||                     \
    defined(GADGET2_HEADER)
  stop("markers do not go with PLACEHIGHRESREGION, OUTPUT_NON_SYNCHRONIZED_ALLOWED or "
       "GADGET2_HEADER");
#endif
  if (NTYPES <= MARKER_TYPE)
    stop("NTYPES is %d, but markers are type %d", (int)(NTYPES), MARKER_TYPE);
  if (table_value("marker_cells") > PMGRID)
    stop("PMGRID is %d, but the markers' mesh is %g", (int)(PMGRID), table_value("marker_cells"));
  expect("SnapFormat", All.SnapFormat, 3, 0);
}

static void check_options() {
  if (has_markers())
    check_marker_options();
#ifdef LIGHTCONE
  check_light_cones();
#endif
#ifdef PLACEHIGHRESREGION
  if (has_hot_particles())
    stop("PLACEHIGHRESREGION cannot serve a hybrid run: boundary and hot particles share types");
  if (starts_afresh() && !reads_ready_made_ics())
    stop("a zoom run starts from the file of import-ics: set ReadyMadeICs to 1");
#endif
#if defined(TREEPM_NOTIMESPLIT) && defined(HIERARCHICAL_GRAVITY)
  if (!(All.ActivePartFracForPMinsteadOfEwald < 1))
    stop("ActivePartFracForPMinsteadOfEwald is %g, but must be below 1: only the mesh carries the "
         "response",
         All.ActivePartFracForPMinsteadOfEwald);
#elif defined(TREEPM_NOTIMESPLIT)
  if (All.ActivePartFracForPMinsteadOfEwald != 0 && changes_force())
    stop("ActivePartFracForPMinsteadOfEwald is %g, but must be 0 without HIERARCHICAL_GRAVITY: "
         "Ewald steps would lack the response",
         All.ActivePartFracForPMinsteadOfEwald);
#endif
  if (All.Supereasy.ready_made_ics != 0 && All.Supereasy.ready_made_ics != 1)
    stop("ReadyMadeICs is %d, but must be 0 or 1", All.Supereasy.ready_made_ics);
  if (!starts_afresh())
    return;
  expect("TimeBegin", All.TimeBegin, table_value("a_start"), 1e-6 * All.TimeBegin);
  if (reads_ready_made_ics())
    return;
  if (has_hot_particles())
    stop("a hybrid run starts from the file of make-ics or convert: set ReadyMadeICs to 1");
#ifdef NGENIC
  check_spectrum();
#else
  stop("ReadyMadeICs is 0, but this binary was compiled without NGENIC");
#endif
}

void start(MPI_Comm communicator) {
  settings &mine = All.Supereasy;
  run.communicator = communicator;
  MPI_Comm_rank(communicator, &run.rank);
  MPI_Comm_size(communicator, &run.ranks);
  std::vector<unsigned char> text;
  if (!read_for_all(mine.table_file, PSE_MAX_TABLE_BYTES, text))
    stop("cannot read the SupereasyTable %s", mine.table_file);
  text.push_back(0);
  pse_error error;
  const char *characters = reinterpret_cast<const char *>(text.data());
  require(pse_table_parse(&run.table, mine.table_file, characters, text.size() - 1, &error), error,
          "");

  const pse_response *response = pse_table_response(run.table);
  mine.expansion = *pse_response_expansion(response);
  All.Omega0 = table_value("Omega_cb");
  run.Mpc_h = All.UnitLength_in_cm / (1e6 * PARSEC);

  expect("ComovingIntegrationOn", All.ComovingIntegrationOn, 1, 0);
  expect("NLR", mine.method, pse_response_method(response), 0);
  expect("Omega0 (cold and hot matter)", mine.Omega_m, pse_response_Omega_m(response), 2e-6);
  expect("OmegaBaryon", All.OmegaBaryon, table_value("Omega_b"), 2e-6);
  expect("OmegaLambda", All.OmegaLambda, pse_expansion_dark_energy(&mine.expansion), 2e-6);
  expect("HubbleParam", All.HubbleParam, table_value("h"), 2e-6);
  double hubble = 1e7 * run.Mpc_h / All.UnitVelocity_in_cm_per_s; /* 100 km/s per Mpc/h */
  expect("Hubble", All.Hubble, hubble, 1e-5 * hubble);
  check_options();
  if (run.rank == 0)
    printf("SUPEREASY: NLR %d, Omega_cb %.8g, Omega_m %.8g, %d flows, table checksum %u\n",
           mine.method, All.Omega0, mine.Omega_m, (int)pse_response_flow_count(response),
           (unsigned)pse_table_checksum(run.table));
}

void note_input_name(const char *name) { run.input_name = name; }

/* Gadget-4 itself takes a fresh start's time and box from the parameter file, unchecked. */
void check_input_header(double time, double box_size, int files) {
  run.input_files = files;
  if (!reads_ready_made_ics())
    return;
  if (differs(time, All.TimeBegin, 1e-6 * All.TimeBegin))
    stop("the initial conditions %s are for a = %.9g, but TimeBegin is %.9g",
         run.input_name.c_str(), time, All.TimeBegin);
  if (differs(box_size, All.BoxSize, 1e-6 * All.BoxSize))
    stop("the initial conditions %s have a box of %.9g, but BoxSize is %.9g",
         run.input_name.c_str(), box_size, All.BoxSize);
}

void create_mesh() {
  pse_error error;
  pse_mesh_free(run.mesh);
  require(pse_mesh_create(&run.mesh, pse_table_response(run.table), All.BoxSize * run.Mpc_h, PMGRID,
                          All.Supereasy.particles, &error),
          error, "the mesh");
  require(pse_table_schedule(run.table, run.mesh, &error), error, "the mesh");
}

static void load_input_state() {
  bool at_start = !differs(All.Time, table_value("a_start"), 1e-9 * All.Time);
  bool given = table_value("continued") != 0;
  if (All.RestartFlag == RST_BEGIN && !given)
    return;
  std::string path = run.input_name + ".supereasy";
  std::vector<unsigned char> state;
  if (read_for_all(path, 2000000000, state))
    restore_state(state, path.c_str());
  else if (pse_mesh_bin_count(run.mesh) > 0 && (given || !at_start))
    stop("cannot read %s, and MFLR cannot go on without its state", path.c_str());
}

void adopt_particles(simparticles &particles) {
  gsl_set_error_handler(NULL);
  if (All.RestartFlag != RST_BEGIN && All.RestartFlag != RST_STARTFROMSNAP &&
      All.RestartFlag != RST_POWERSPEC)
    return;
  double sums[2] = {0, 0};     /* the mass, and the number of cold particles */
  double heaviest[2] = {0, 0}; /* up to type 1, and beyond */
  for (int i = 0; i < particles.NumPart; i++) {
    double mass = particles.P[i].getMass();
    int type = particles.P[i].getType();
    if (mass < 0)
      stop("%s has negative masses: its markers need the run that made them",
           run.input_name.c_str());
    sums[0] += mass;
    sums[1] += type == 1;
    heaviest[type > 1] = std::max(heaviest[type > 1], mass);
  }
  MPI_Allreduce(MPI_IN_PLACE, heaviest, 2, MPI_DOUBLE, MPI_MAX, run.communicator);
  MPI_Allreduce(MPI_IN_PLACE, sums, 2, MPI_DOUBLE, MPI_SUM, run.communicator);
  double Omega = sums[0] / pow(All.BoxSize, 3) * 8 * M_PI * All.G / (3 * pow(All.Hubble, 2));
  double expected = pse_response_Omega_cb(pse_table_response(run.table));
  if (differs(Omega, expected, 1e-4 * expected))
    stop("the particles carry Omega = %.6g, but must carry %s = %.6g (Omega_m is %.6g)", Omega,
         has_hot_particles() ? "Omega_cb + Omega_converted" : "Omega_cb", expected,
         All.Supereasy.Omega_m);
  /* MFLR measures below the Nyquist frequency of the coarsest lattice. */
  bool zoom = !has_hot_particles() && heaviest[1] > 2 * heaviest[0];
  double sites = zoom ? sums[0] / heaviest[1] : sums[1] > 0 ? sums[1] : particles.TotNumPart;
  All.Supereasy.particles = (int)lround(cbrt(sites));
  if (run.rank == 0)
    printf("SUPEREASY: the coarsest lattice has %d particles a side\n", All.Supereasy.particles);
  create_mesh();
  load_input_state();
  if (has_markers() && All.RestartFlag == RST_BEGIN) {
    create_markers();
    draw_markers();
  } else if (has_markers()) {
    read_markers();
  }
}

} // namespace supereasy
