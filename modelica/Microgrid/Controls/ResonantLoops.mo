within Microgrid.Controls;
model ResonantLoops "A proportional-resonant voltage loop around a proportional current loop"
  extends Interfaces.InnerLoops(final emtOnly = false);
  import Microgrid.Functions.j;
  parameter Real kpv(unit = "A/V", min = 0) = 0.04/labScale "Proportional gain of the voltage loop"
    annotation(Dialog(group = "Gains"));
  parameter Real kiv(unit = "A/(V.s)", min = 1e-12) = 94*frequencyScale/labScale "Resonant gain of the voltage loop"
    annotation(Dialog(group = "Gains"));
  parameter Real kpi(unit = "V/A", min = 1e-12) = 0.9*labScale "Gain of the current loop"
    annotation(Dialog(group = "Gains"));
  parameter Units.PerUnit Kpwm(min = 1e-12) = 1 "Gain of the modulator"
    annotation(Dialog(group = "Gains"));
  parameter Units.PerUnit ff(min = 0, max = 2) = 0 "Feed-forward of the capacitor voltage"
    annotation(Dialog(group = "Options"));
  parameter Boolean fixedResonance = false "Resonate at the nominal speed, instead of the inverter's"
    annotation(Evaluate = true, Dialog(group = "Options"));
  Units.Current r1d(start = r0d, fixed = not (rms or system.steadyStart), nominal = current) "Output of the resonator, d";
  Units.Current r1q(start = r0q, fixed = not (rms or system.steadyStart), nominal = current) "Output of the resonator, q";
  Units.Current r2d(start = r0q, fixed = not (rms or system.steadyStart), nominal = current) "Second state of the resonator, d";
  Units.Current r2q(start = -r0d, fixed = not (rms or system.steadyStart), nominal = current) "Second state of the resonator, q";
  parameter Units.Resistance rStart(min = 0) = 0 "Resistance of the filter inductor, for the start values"
    annotation(Dialog(tab = "Advanced"));
protected
  constant Units.Resistance labImpedance = 1.5*311^2/2200 "Base impedance of the paper's inverters";
  final parameter Units.PerUnit labScale = voltage^2/rating/labImpedance;
  final parameter Units.Current r0d = (1 - ff - system.omegaNominal^2*Lf*Cf)*voltage/(Kpwm*kpi) "r1 at no load, d";
  final parameter Units.Current r0q = system.omegaNominal*Cf*voltage*(1 + rStart/(Kpwm*kpi)) "r1 at no load, q";
  Units.AngularVelocity wr = if fixedResonance then system.omegaNominal else w "Speed of the resonance";
equation
  if rms then
    voRef - vo = (ilRef - ilReached)*voltage^2/rating;
    il = ilReached;
    {r2d, r2q} = -j({r1d, r1q});
    ilRef = {r1d, r1q};
  else
    der({r1d, r1q}) + w*j({r1d, r1q}) = kiv*(voRef - vo) - wr*{r2d, r2q};
    der({r2d, r2q}) + w*j({r2d, r2q}) = wr*{r1d, r1q};
    ilRef = kpv*(voRef - vo) + {r1d, r1q};
    vi = Kpwm*kpi*(ilLimited - il) + ff*vo;
  end if;
initial equation
  if system.steadyStart and not rms then
    der({r1d, r1q}) = zeros(2);
    der({r2d, r2q}) = zeros(2);
  end if;
  annotation(
    Icon(graphics = {Text(extent = {{-70, -25}, {70, 25}}, textString = "PR-P")}),
    Documentation(info = "<html>
<p>The voltage loop is kpv + kiv s/(s<sup>2</sup> + wr<sup>2</sup>) on each stationary axis. In the inverter's frame:</p>
<pre>
d(r1)/dt + j w r1 = kiv (voRef - vo) - wr r2
d(r2)/dt + j w r2 = wr r1
ilRef = kpv (voRef - vo) + r1
vi = Kpwm kpi (ilLimited - il) + ff vo
</pre>
<p>There is no anti-wind-up. At rms both loops have no error while no limit acts. The start values are those at no load.</p>
<p>At 2.2 kVA, 311 V phase peak and 50 Hz, kpv, kiv and kpi are those of
<a href=\"modelica://Microgrid.UsersGuide.References\">the paper on the compact model</a>. Their units, the form of the
loops, Kpwm and ff are assumed. With these gains ff = 1 is unstable.</p>
</html>"));
end ResonantLoops;
