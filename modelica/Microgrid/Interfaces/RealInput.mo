within Microgrid.Interfaces;
connector RealInput = input Real "Signal into a block";
