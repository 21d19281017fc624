Maximize multi-objectives
 profit:
  30 chair + 70 table + 200 lathe - 50
 apprentice_hours:
  4 chair + 3 table
Subject To
 wood: 2 chair + 5 table + 12 lathe <= 24
Binaries
 lathe
Generals
 chair table
End
