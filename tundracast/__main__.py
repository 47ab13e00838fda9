from tundracast.cli import main

main()
