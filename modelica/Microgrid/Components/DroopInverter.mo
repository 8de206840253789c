within Microgrid.Components;
model DroopInverter "Grid-forming inverter with droop control, cascaded loops and an LCL filter"
  extends Interfaces.GridForming;
  import Microgrid.Functions.rotate;
  parameter Units.ApparentPower rating(min = 1e-3) = Constants.designRating "Rated power, three-phase";
  replaceable Controls.Droop control
    constrainedby Interfaces.OuterControl(final rating = rating, final voltage = voltage) "Outer control";
  replaceable Controls.CascadedLoops loops
    constrainedby Interfaces.InnerLoops(final rating = rating, final voltage = voltage, final Lf = filter.Lf, final Cf = filter.Cf) "Inner loops";
  replaceable Controls.NoLimit limiter
    constrainedby Interfaces.Limiter(final rating = rating, final voltage = voltage) "Current limiter";
  replaceable Filters.LCFilter filter
    constrainedby Interfaces.Filter(final rating = rating, final voltage = voltage) "Output filter";
  Filters.CouplingInductor coupling(final rating = rating, final voltage = voltage);
equation
  w = control.w;
  coupling.vb = rotate(v, -delta);
  i = -rotate(coupling.io, delta);
  connect(control.voRef, loops.voRef);
  connect(control.w, loops.w);
  connect(control.w, filter.w);
  connect(control.w, coupling.w);
  connect(loops.ilRef, limiter.ilRef);
  connect(limiter.ilLimited, loops.ilLimited);
  connect(loops.vi, filter.vi);
  connect(filter.il, loops.il);
  connect(filter.vo, loops.vo);
  connect(filter.vo, control.vo);
  connect(filter.vo, coupling.vo);
  connect(coupling.io, filter.io);
  connect(coupling.io, loops.io);
  connect(coupling.io, control.io);
end DroopInverter;
