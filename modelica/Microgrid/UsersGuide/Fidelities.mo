within Microgrid.UsersGuide;
class Fidelities "One model, with and without its fast dynamics"
  extends Icons.Information;
  annotation(
    DocumentationClass = true,
    Documentation(info = "<html>
<p><code>system.fidelity</code> is the default of every component's own <code>fidelity</code>:</p>
<pre>
inner Microgrid.System system(fidelity = Microgrid.Fidelity.rms);
Microgrid.Components.Line line1(fidelity = Microgrid.Fidelity.emt);
</pre>
<table border=\"1\" cellspacing=\"0\" cellpadding=\"2\">
<tr><th></th><th>emt</th><th>rms</th></tr>
<tr><td>Inductor</td><td>L (di/dt + j w i) = v</td><td>j omegaNominal L i = v</td></tr>
<tr><td>Capacitor</td><td>C (dv/dt + j w v) = i</td><td>j omegaNominal C v = i</td></tr>
<tr><td>Voltage and current loops</td><td>integrate their error</td><td>have no error</td></tr>
<tr><td>Outer controls, PLLs, dc links</td><td>have states</td><td>have the same states</td></tr>
</table>
<p>Variables keep their names. Away from nominal frequency the two steady states differ slightly, as the
reactances do. An rms model can be stable where the system is not: in
<a href=\"modelica://Microgrid.Examples.ThreeInverters\">ThreeInverters</a> it overstates the largest stable
droop twentyfold.</p>
<h4>Giving a component an rms form</h4>
<p>This is optional. Extend <a href=\"modelica://Microgrid.Interfaces.TwoFidelities\">TwoFidelities</a> beside the
base class, and branch on <code>rms</code>. What is a state at emt alone must not be <code>fixed</code> at rms.</p>
<pre>
model Reactor &quot;Shunt inductor with losses&quot;
  extends Microgrid.Interfaces.OnePort(i(each start = 0, each fixed = not rms));
  extends Microgrid.Interfaces.TwoFidelities;
  import Microgrid.Functions.{j, divide};
  parameter Microgrid.Units.Inductance L = 0.1 &quot;Inductance, per phase&quot;;
  parameter Microgrid.Units.Resistance R = 1 &quot;Resistance, per phase&quot;;
equation
  if rms then
    i = divide(v, R, system.omegaNominal*L);
  else
    L*(der(i) + system.omega*j(i)) + R*i = v;
  end if;
end Reactor;
</pre>
<p>A component that does not extend it runs as written. In an rms system, pyharness warns of each such component
that has states. One whose equations hold at both fidelities extends it, and has no branch.</p>
<h4>Parts of an inverter</h4>
<p>An outer control, a limiter and a dc side are the same at both fidelities. Inner loops and filters are not: one
that has an rms form says so with <code>extends InnerLoops(emtOnly = false)</code>, or the same for
<code>Filter</code>. An inverter with any other is refused at rms.</p>
</html>"));
end Fidelities;
