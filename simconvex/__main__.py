from simconvex.cli import main

main()
