within Microgrid.Components;
model PlantInverter "A bridge and an LCL filter without any control, for a controller outside the model"
  extends Interfaces.GridForming(delta(fixed = not system.steadyStart,
    stateSelect = if system.steadyStart then StateSelect.prefer else StateSelect.always));
  extends Icons.Converter;
  import Microgrid.Functions.rotate;
  parameter Units.ApparentPower rating(min = 1e-3) = Constants.designRating "Rated power, three-phase"
    annotation(__Microgrid_rating = true, Dialog(group = "Rating"));
  input Units.Voltage vid = voltage "Bridge voltage in the inverter's frame, d"
    annotation(Dialog(group = "Signals"));
  input Units.Voltage viq = 0 "Bridge voltage in the inverter's frame, q"
    annotation(Dialog(group = "Signals"));
  input Units.AngularVelocity wi = system.omegaNominal "Speed at which the modulator turns that frame"
    annotation(Dialog(group = "Signals"));
  output Units.Voltage Vt = Functions.length(v, voltage) "Voltage at the port, line-to-line rms";
  Filters.LCFilter filter(final rating = rating, final voltage = voltage, final fidelity = Fidelity.emt) "Output filter"
    annotation(Dialog(group = "Parts"), Placement(transformation(extent = {{-60, -20}, {-20, 20}})));
  Filters.CouplingInductor coupling(final rating = rating, final voltage = voltage, final fidelity = Fidelity.emt) "Coupling inductor"
    annotation(Dialog(group = "Parts"), Placement(transformation(extent = {{20, -20}, {60, 20}})));
equation
  w = wi;
  filter.w = w;
  filter.vi = {vid, viq};
  coupling.w = w;
  coupling.vb = rotate(v, -delta);
  i = -rotate(coupling.io, delta);
  connect(filter.vo, coupling.vo)
    annotation(Line(points = {{-18, 0}, {18, 0}}, color = {0, 0, 127}));
  connect(coupling.io, filter.io)
    annotation(Line(points = {{40, -22}, {40, -40}, {-28, -40}, {-28, -22}}, color = {0, 0, 127}));
initial equation
  if system.steadyStart then
    w - system.omega = -Constants.angleLeak*delta;
  end if;
  annotation(
    defaultComponentName = "inv1",
    Icon(graphics = {Text(extent = {{-35, -92}, {75, -58}}, textString = "plant", textColor = {0, 90, 160})}),
    Documentation(info = "<html>
<p>The circuit of <a href=\"modelica://Microgrid.Components.DroopInverter\">DroopInverter</a>, with the same defaults. An
averaged bridge on an ideal dc supply gives the voltage that it is told, in a frame that turns at the speed that it is told:</p>
<pre>
w = wi
d(delta)/dt = w - system.omega
Lf (d(il)/dt + j w il) + rf il = vi - vo
Cf (d(vo)/dt + j w vo) = il - io
Lc (d(io)/dt + j w io) + rc io = vo - exp(-j delta) v
i = -exp(j delta) io
</pre>
<p>A controller measures <code>ild</code>, <code>ilq</code>, <code>vod</code>, <code>voq</code>, <code>iod</code> and
<code>ioq</code>, all in that frame. Between samples the voltage is held in that frame, not in the stationary one. Nothing limits
it. There is no rms form.</p>
</html>"));
end PlantInverter;
