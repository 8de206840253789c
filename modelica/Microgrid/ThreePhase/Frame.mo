within Microgrid.ThreePhase;
model Frame "The angle of the common frame, which Park's transform needs"
  extends Icons.Block;
  outer System system;
  Units.Angle angle(start = 0, fixed = true) "Ahead of a frame that turns at nominal speed";
equation
  der(angle) = system.omega - system.omegaNominal;
  annotation(Documentation(info = "<html>
<pre>
d(angle)/dt = system.omega - omegaNominal
</pre>
<p>A case in phase quantities gets one, and does not name it.</p>
</html>"));
end Frame;
