within Microgrid.Components;
model PlantInverter "A bridge and an LCL filter without any control, for a controller outside the model"
  extends Interfaces.GridForming(delta(fixed = not system.steadyStart,
    stateSelect = if system.steadyStart then StateSelect.prefer else StateSelect.always));
  extends Icons.Converter;
  import Microgrid.Functions.rotate;
  parameter Units.ApparentPower rating(min = 1e-3) = Constants.designRating "Rated power, three-phase"
    annotation(__Microgrid_rating = true, Dialog(group = "Rating"));
  input Units.Voltage vid = if use_vid_in then vidWired else voltage "Bridge voltage in the inverter's frame, d"
    annotation(Dialog(group = "Signals"));
  input Units.Voltage viq = if use_viq_in then viqWired else 0 "Bridge voltage in the inverter's frame, q"
    annotation(Dialog(group = "Signals"));
  input Units.AngularVelocity wi = if use_wi_in then wiWired else system.omegaNominal "Speed at which the modulator turns that frame"
    annotation(Dialog(group = "Signals"));
  parameter Boolean use_vid_in = false "Take vid from the connector vid_in"
    annotation(Evaluate = true, HideResult = true, choices(checkBox = true), Dialog(group = "Signals"));
  parameter Boolean use_viq_in = false "Take viq from the connector viq_in"
    annotation(Evaluate = true, HideResult = true, choices(checkBox = true), Dialog(group = "Signals"));
  parameter Boolean use_wi_in = false "Take wi from the connector wi_in"
    annotation(Evaluate = true, HideResult = true, choices(checkBox = true), Dialog(group = "Signals"));
  Interfaces.RealInput vid_in(unit = "V") if use_vid_in "Gives vid"
    annotation(Placement(transformation(extent = {{-120, 70}, {-100, 90}}), iconTransformation(extent = {{-100, 30}, {-80, 50}})));
  Interfaces.RealInput viq_in(unit = "V") if use_viq_in "Gives viq"
    annotation(Placement(transformation(extent = {{-120, 50}, {-100, 70}}), iconTransformation(extent = {{-100, -30}, {-80, -10}})));
  Interfaces.RealInput wi_in(unit = "rad/s") if use_wi_in "Gives wi"
    annotation(Placement(transformation(extent = {{-120, 30}, {-100, 50}}), iconTransformation(extent = {{-100, -90}, {-80, -70}})));
  Interfaces.RealOutput Vt(unit = "V") = Functions.length(v, voltage) "Voltage at the port, line-to-line rms"
    annotation(Placement(transformation(extent = {{100, 50}, {120, 70}}), iconTransformation(extent = {{80, 30}, {100, 50}})));
  parameter Boolean use_outputs = false "Offer w, p and q at connectors"
    annotation(Evaluate = true, HideResult = true, choices(checkBox = true), Dialog(group = "Signals"));
  Interfaces.RealOutput w_out(unit = "rad/s") = w if use_outputs "Speed of its own frame"
    annotation(Placement(transformation(extent = {{100, 10}, {120, 30}}), iconTransformation(extent = {{80, -10}, {100, 10}})));
  Interfaces.RealOutput p_out(unit = "W") = p if use_outputs "Active power delivered"
    annotation(Placement(transformation(extent = {{100, -30}, {120, -10}}), iconTransformation(extent = {{80, -50}, {100, -30}})));
  Interfaces.RealOutput q_out(unit = "var") = q if use_outputs "Reactive power delivered"
    annotation(Placement(transformation(extent = {{100, -70}, {120, -50}}), iconTransformation(extent = {{80, -90}, {100, -70}})));
  Filters.LCFilter filter(final rating = rating, final voltage = voltage, final fidelity = Fidelity.emt) "Output filter"
    annotation(Dialog(group = "Parts"), Placement(transformation(extent = {{-60, -20}, {-20, 20}})));
  Filters.CouplingInductor coupling(final rating = rating, final voltage = voltage, final fidelity = Fidelity.emt) "Coupling inductor"
    annotation(Dialog(group = "Parts"), Placement(transformation(extent = {{20, -20}, {60, 20}})));
protected
  Interfaces.RealOutput vidWired(unit = "V") "vid_in, where there is one"
    annotation(HideResult = true, Placement(transformation(extent = {{-86, 76}, {-78, 84}})));
  Interfaces.RealOutput viqWired(unit = "V") "viq_in, where there is one"
    annotation(HideResult = true, Placement(transformation(extent = {{-86, 56}, {-78, 64}})));
  Interfaces.RealOutput wiWired(unit = "rad/s") "wi_in, where there is one"
    annotation(HideResult = true, Placement(transformation(extent = {{-86, 36}, {-78, 44}})));
equation
  connect(vid_in, vidWired)
    annotation(Line(points = {{-110, 80}, {-82, 80}}, color = {0, 0, 127}));
  if not use_vid_in then
    vidWired = 0;
  end if;
  connect(viq_in, viqWired)
    annotation(Line(points = {{-110, 60}, {-82, 60}}, color = {0, 0, 127}));
  if not use_viq_in then
    viqWired = 0;
  end if;
  connect(wi_in, wiWired)
    annotation(Line(points = {{-110, 40}, {-82, 40}}, color = {0, 0, 127}));
  if not use_wi_in then
    wiWired = 0;
  end if;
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
