within Microgrid.Switching;
model AbcDecayingCurrent "The phase currents of a device without poles that has just been opened"
  extends Abc.Interfaces.OnePort;
  extends Icons.Shunt;
  parameter Units.Current i0[3] = zeros(3) "Currents into the port at the opening";
  parameter Units.Time clearing(min = 1e-6) = 0.5/system.frequency "Time in which they die away";
  Units.PerUnit gone(start = 0, fixed = true) "Share of the clearing time that has passed";
equation
  clearing*der(gone) = 1;
  i = i0*(1 + cos(Constants.pi*min(gone, 1)))/2;
  annotation(Documentation(info = "<html>
<pre>
i = i0 (1 + cos(pi t/clearing))/2
</pre>
<p>Each phase falls from its instantaneous value. A device that extends
<a href=\"modelica://Microgrid.Abc.Interfaces.Poles\">Poles</a> opens at the zeros of its currents instead.</p>
</html>"));
end AbcDecayingCurrent;
