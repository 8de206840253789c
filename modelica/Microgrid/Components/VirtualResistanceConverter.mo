within Microgrid.Components;
model VirtualResistanceConverter "Grid-forming converter behind a reactor, damped by a high-pass virtual resistance"
  extends Interfaces.GridForming(delta(fixed = not system.steadyStart,
    stateSelect = if system.steadyStart then StateSelect.prefer else StateSelect.always));
  extends Interfaces.TwoFidelities;
  extends Icons.Converter;
  import Microgrid.Functions.j;
  import Microgrid.Functions.rotate;
  parameter Units.ApparentPower rating(min = 1e-3) = Constants.designRating "Rated power, three-phase: the base of per unit"
    annotation(__Microgrid_rating = true, Dialog(group = "Rating"));
  parameter Units.PerUnit kv(min = 0) = 0.0658 "Virtual resistance"
    annotation(Dialog(group = "Gains"));
  parameter Units.PerUnit Kp(min = 0) = 0.0584 "Frequency droop"
    annotation(Dialog(group = "Gains"));
  parameter Units.PerUnit wv(min = 0) = 0.1 "Corner of the high-pass filter"
    annotation(Dialog(group = "Gains"));
  parameter Units.Power Pref = 0.5*rating "Power at nominal frequency"
    annotation(Dialog(group = "Set points"));
  parameter Units.Voltage V(min = 0) = voltage "Voltage behind the reactor, line-to-line rms"
    annotation(Dialog(group = "Set points"));
  parameter Units.Inductance L(min = 1e-12) = 0.2*voltage^2/(rating*system.omegaNominal) "Inductance of the reactor, per phase"
    annotation(Dialog(group = "Circuit"));
  parameter Units.Resistance R(min = 0) = 0 "Resistance of the reactor, per phase"
    annotation(Dialog(group = "Circuit"));
  parameter Boolean filtered = wv > 0 "Whether z is a state"
    annotation(Evaluate = true, __Microgrid_derived = true, Dialog(tab = "Advanced", enable = false));
  input Units.Current id0 = 0 "Steady current, d, at which z stands where wv is 0"
    annotation(__Microgrid_trim = "idOffset", Dialog(tab = "Advanced"));
  input Units.Current iq0 = 0 "Steady current, q, at which z stands where wv is 0"
    annotation(__Microgrid_trim = "iqOffset", Dialog(tab = "Advanced"));
  Units.Current id(start = 0, fixed = not (rms or system.steadyStart), nominal = rating/voltage) "Current towards the bus, d";
  Units.Current iq(start = 0, fixed = not (rms or system.steadyStart), nominal = rating/voltage) "Current towards the bus, q";
  Units.Current zd(start = 0, fixed = filtered and not system.steadyStart, nominal = rating/voltage) "Low-pass filtered current, d";
  Units.Current zq(start = 0, fixed = filtered and not system.steadyStart, nominal = rating/voltage) "Low-pass filtered current, q";
  Units.Power P "Active power ahead of the reactor";
  output Units.Current idOffset = id - id0 "Departure from the steady current, d";
  output Units.Current iqOffset = iq - iq0 "Departure from the steady current, q";
protected
  final parameter Units.Resistance Rv = kv*voltage^2/rating "Virtual resistance";
  Units.Voltage e[2] "Voltage ahead of the reactor, in the converter's frame";
  Units.Voltage vt[2] "Voltage at the port, in the converter's frame";
equation
  vt = rotate(v, -delta);
  i = -rotate({id, iq}, delta);
  e = {V, 0} - Rv*{id - zd, iq - zq};
  P = e*{id, iq};
  w = system.omegaNominal*(1 + Kp*(Pref - P)/rating);
  if rms then
    {id, iq} = Functions.divide({V, 0} + Rv*{zd, zq} - vt, Rv + R, system.omegaNominal*L);
  else
    L*(der({id, iq}) + w*j({id, iq})) + R*{id, iq} = e - vt;
  end if;
  if filtered then
    der({zd, zq}) = system.omegaNominal*wv*{id - zd, iq - zq};
  else
    {zd, zq} = {id0, iq0};
  end if;
initial equation
  if system.steadyStart then
    w - system.omega = -Constants.angleLeak*delta;
    if not rms then
      der({id, iq}) = zeros(2);
    end if;
    if filtered then
      der({zd, zq}) = zeros(2);
    end if;
  end if;
  annotation(
    defaultComponentName = "vsc",
    Icon(graphics = {Text(extent = {{-5, -92}, {75, -58}}, textString = "Rv", textColor = {0, 90, 160})}),
    Documentation(info = "<html>
<p>A voltage source with power droop, no power filter and no inner loops. In its own frame, with the current
io = id + j iq towards the bus, and Rv = kv voltage^2/rating:</p>
<pre>
e = V - Rv (io - z)              dz/dt = omegaNominal wv (io - z)
P = Re(e conj(io))               w = omegaNominal (1 + Kp (Pref - P)/rating)
vt = exp(-j delta) v             i = -exp(j delta) io
emt:  L (d(io)/dt + j w io) + R io = e - vt
rms:  (R + j omegaNominal L) io = e - vt
</pre>
<p><code>kv</code>, <code>Kp</code> and <code>wv</code> are per unit, and the rest is SI. The virtual resistance damps
the reactor's resonance at nominal frequency, which the rms form lacks.</p>
<p>With wv = 0, z is no state: it stands at <code>id0</code> + j <code>iq0</code>, as in the paper's analysis.
pyharness trims these two inputs to the steady current. Without pyharness, bind them.</p>
<p>The law and the gains are case 1 of <a href=\"modelica://Microgrid.UsersGuide.References\">Misyris,
Chatzivasileiadis and Weckesser</a>. L = 0.2 per unit and the current of 0.5 per unit are inferred from their gains;
V and wv are assumed.</p>
</html>"));
end VirtualResistanceConverter;
